package agent

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/client/outbox"
	fcstd "github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/workstation/workspace"
)

var closingContexts = map[string]string{
	client.LevelSketch: "sketch_close", client.LevelPartDesign: "body_close", client.LevelAssembly: "assembly_close",
}

// save takes in a snapshot, or the user's own save, and shares it if it has a change.
func (d *document) save(ctx context.Context, r Request) (err error) {
	left := d.leave(r.Left)
	snapshot, byUser := d.own(r.File), r.File == ""
	if byUser {
		f, _ := d.folder.File(d.Part)
		if d.onDisk, err = d.folder.Hash(f); err != nil || r.Unsettled || d.pending.isAmiss() { // its origin then keeps it safe
			return err
		}
		if snapshot, err = d.copyOf(d.path); err != nil {
			return err
		}
	}
	if r.Linked {
		if err := d.holdBackOutsideLinks(ctx, snapshot); err != nil {
			return err
		}
	}
	d.pending = nil
	if err := d.take(ctx, snapshot, r.Edited, !byUser); err != nil {
		return err
	}
	switch {
	case d.Unshared:
		return d.share(ctx, left)
	case byUser:
		return d.announce(ctx)
	}
	return d.offerRecomputed(ctx)
}

// take makes a snapshot the window's state, and the file if that lacks anything of it.
func (d *document) take(ctx context.Context, snapshot string, edited, install bool) error {
	d.look(ctx)
	if err := d.see(snapshot); err != nil {
		return err
	}
	wasUnshared := d.Unshared
	if !edited && !wasUnshared { // whatever differs is FreeCAD's doing, as it opened or recomputed the file
		d.alike[d.base] = snapshot
	}
	saving := workspace.Saving{}
	if d.Unshared = d.isUnshared(ctx); install && (d.Unshared || wasUnshared) {
		saving.From = snapshot
	} else if install {
		return nil
	}
	err := d.install(ctx, saving)
	if errors.Is(err, workspace.ErrSavedMeanwhile) { // by another program, or by the user, whose save comes next
		f, _ := d.folder.File(d.Part)
		d.onDisk, _ = d.folder.Hash(f)
		saving.Backup = true
		err = d.install(ctx, saving)
	}
	return err
}

func (d *document) install(ctx context.Context, s workspace.Saving) error {
	s.Over = d.onDisk
	hash, err := d.folder.Save(ctx, d.Part, s)
	if err == nil {
		d.onDisk, d.stale = hash, false
	}
	return err
}

// isUnshared compares the window with the file that its next push would name.
func (d *document) isUnshared(ctx context.Context) bool {
	reference := cmp.Or(d.alike[d.base], d.server[d.base])
	if reference == "" && d.base != "" && (d.agent.state.Online || !d.agent.contacted) {
		reference, _ = d.fetch(ctx, d.base)
	}
	return differ(reference, d.window)
}

// share pushes the window's state. What is private, or in a conflict, is only backed up.
func (d *document) share(ctx context.Context, left *client.Push) error {
	if d.stale || d.pending.isAmiss() {
		return nil
	}
	content, err := os.Open(d.window)
	if err != nil {
		return err
	}
	defer content.Close()
	push := *cmp.Or(left, &client.Push{})
	if d.Private || len(d.Conflicts) > 0 {
		return d.push(ctx, client.Push{Context: "autosave", Content: content})
	}
	push.Content, d.triedAt = content, d.othersLocks()
	hash, err := hashFile(d.window)
	if err != nil {
		return err
	}
	d.server[hash], d.sent[hash] = d.window, true
	err = d.push(ctx, push)
	d.look(ctx)
	return err
}

func (d *document) push(ctx context.Context, p client.Push) error {
	f, err := d.folder.File(d.Part)
	if err != nil {
		return err
	}
	o, err := d.folder.Push(ctx, f, outbox.Op{Kind: outbox.Checkpoint, Push: p}, false)
	if o.Action == workspace.Failed {
		d.agent.tell(true, "Saving %s: %s.", d.name(), strings.Join(o.Notes, "; "))
	}
	return err
}

func (d *document) autosave(ctx context.Context, file string) error {
	defer os.Remove(file)
	if d.copies != nil && !differ(d.window, file) {
		return nil
	}
	return d.backUp(ctx, file)
}

// backUp sends a snapshot that only its author can see.
func (d *document) backUp(ctx context.Context, file string) error {
	content, err := os.Open(file)
	if err != nil {
		return err
	}
	defer content.Close()
	return d.push(ctx, client.Push{Context: "autosave", Content: content})
}

// announce tells the subscribers on "latest" of closed sketches, which went up without that.
func (d *document) announce(ctx context.Context) error {
	if f := d.look(ctx); !f.Unannounced || d.Unshared || d.Behind || d.server[d.base] == "" {
		return nil
	}
	content, err := os.Open(d.server[d.base])
	if err != nil {
		return err
	}
	defer content.Close()
	return d.push(ctx, client.Push{Content: content})
}

func (d *document) setPrivate(ctx context.Context, private bool) error {
	if err := d.folder.SetPrivate(ctx, d.Part, private); err != nil {
		return err
	}
	if d.Private = private; !d.Unshared {
		return nil
	}
	return d.share(ctx, nil)
}

// offerRecomputed sends the window's shapes for a head that a merge has left with stale ones. It is no
// edit: the server drops it unless that is still the head, and nothing that FreeCAD has saved calls for another.
func (d *document) offerRecomputed(ctx context.Context) error {
	if d.Unshared || d.Queued > 0 || d.server[d.base] == "" || d.server[d.base] == d.window || !d.agent.state.Online {
		return nil
	}
	docs, err := fcstd.OpenAll(d.server[d.base], d.window)
	if err != nil {
		return err
	}
	defer docs.Close()
	if !docs[0].Merged() || docs[0].Version() != docs[1].Version() { // a newer release does not take over unasked
		return nil
	}
	content, err := os.Open(d.window)
	if err != nil {
		return err
	}
	defer content.Close()
	d.agent.show()
	brief, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	pushed, err := d.agent.API.Checkpoint(brief, d.Part, client.Push{Content: content, BaseHash: d.base, Recomputed: true})
	if err != nil {
		return nil // another window was quicker, or will do it
	}
	d.server[pushed.FileHash], d.Head = d.window, pushed.FileHash
	return ignoreSaved(d.install(ctx, workspace.Saving{From: d.window, Base: pushed.FileHash, BaseAt: d.window}))
}

// ignoreSaved lets the user's own save stand. Its origin has its base.
func ignoreSaved(err error) error {
	if errors.Is(err, workspace.ErrSavedMeanwhile) {
		return nil
	}
	return err
}

// followUpKept sends a refused push again once the locks have changed, and deletes those that a later one stands for.
func (d *document) followUpKept(ctx context.Context, f workspace.File) {
	if d.Queued > 0 {
		return
	}
	var current string
	if f.Kept != nil && d.noteKept(f.Kept.Hash, f.Kept.CheckpointID) {
		current = f.Kept.CheckpointID
	}
	if !d.Unshared && current != "" && d.folder.ForgetKept(ctx, d.Part, current) == nil { // it was undone
		current, d.Kept = "", ""
	}
	if current != "" || !d.Unshared {
		d.kept = slices.DeleteFunc(d.kept, func(id string) bool {
			return id != current && !client.IsTemporary(d.agent.API.DeleteCheckpoint(ctx, d.Part, id))
		})
	}
	if current == "" || d.Private || d.Behind || d.pending != nil {
		return
	}
	if f.Kept.Code == client.CodeSessionLost || f.Kept.Code == client.CodeLockedByOther && d.triedAt != d.othersLocks() {
		if err := d.share(ctx, nil); err != nil {
			d.agent.tell(true, "%s could not be shared. %s", d.name(), explain(err))
		}
	}
}

// noteKept reports whether a refused push is of an earlier state of the window.
func (d *document) noteKept(hash, checkpointID string) bool {
	if d.sent[hash] && !slices.Contains(d.kept, checkpointID) {
		d.kept = append(d.kept, checkpointID)
	}
	return d.sent[hash]
}

func (d *document) othersLocks() string {
	var ids []string
	for _, s := range d.Sessions {
		if isOthers(s, d.agent) {
			ids = append(ids, s.SessionID)
		}
	}
	return fmt.Sprint(ids)
}

// whyKept says why a push has not reached the head.
func whyKept(k *workspace.Kept) string {
	switch k.Code {
	case client.CodeLockedByOther:
		return "A colleague is editing something that you have changed. Your change will be shared when they are done."
	case client.CodeMergeConflict, client.CodeStaleBase:
		return "Your change conflicts with a colleague's."
	case client.CodeSessionLost:
		return "Your lock had ended before your change arrived, so that is kept but not shared yet."
	case client.CodeNewerRelease:
		return "This project uses an older FreeCAD than yours, so your change is kept but not shared."
	}
	return "Your change is kept, but not shared. " + sentence(plain(k.Message))
}

func hashFile(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	sum := sha256.New()
	_, err = io.Copy(sum, f)
	return hex.EncodeToString(sum.Sum(nil)), err
}
