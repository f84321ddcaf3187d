package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/client"
	fcstd "github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/merge"
	"github.com/interlock-cad/interlock/internal/freecad/steps"
	"github.com/interlock-cad/interlock/internal/workstation/workspace"
)

// pending is an update on its way into the window. The base moves only once the window is shown to have it.
type pending struct {
	before, target string // the window, and what it is to become
	head, headAt   string // the base that it then has, if another, and a copy of that
	own            bool   // the target has changes of the user's that the head lacks
	dropping       bool
	warnings       []string
	undone         string // the snapshot after an undo, which the add-on may name again
	reload         string // a copy of the target for the add-on to load
	amiss          string // the snapshot of an application that did not give the target
}

func (p *pending) isAmiss() bool { return p != nil && p.amiss != "" }

func (p *pending) files() []string {
	if p == nil {
		return nil
	}
	return []string{p.before, p.target, p.headAt, p.undone, p.reload, p.amiss}
}

// update works out the steps that bring the window up to date. There are none in the reply if it is, or cannot be.
func (d *document) update(ctx context.Context, r Request, reply *Message) (err error) {
	var p *pending
	if d.pending = nil; r.Since != nil {
		if p = d.planUndo(*r.Since, d.own(r.File)); r.Later != "" {
			d.addLaterEdits(p, d.own(r.Later))
		}
	} else {
		p, err = d.planHead(ctx, r)
	}
	if p == nil || err != nil {
		return err
	}
	docs, err := fcstd.OpenAll(p.before, p.target)
	if err != nil {
		return err
	}
	defer docs.Close()
	plan := steps.Between(docs[0].Document, docs[1].Document)
	if len(plan.Steps) == 0 && plan.Reload == "" {
		if r.Since != nil { // the add-on then recomputes and saves it, as after any edit
			return nil
		}
		return d.adopt(ctx, p, p.before)
	}
	if r.Reload {
		plan = steps.Plan{Reload: "it is only partly loaded"}
	}
	return d.propose(p, plan, reply)
}

func (d *document) propose(p *pending, plan steps.Plan, reply *Message) (err error) {
	if plan.Reload != "" {
		if p.reload, err = d.copyOf(p.target); err != nil {
			return err
		}
	}
	owner, base, _ := strings.Cut(d.Origin, " ")
	d.pending, reply.Update = p, &Update{Plan: plan, File: cmp.Or(p.reload, p.target), Origin: owner + " " + cmp.Or(p.head, base)}
	return nil
}

func (d *document) planHead(ctx context.Context, r Request) (*pending, error) {
	f := d.look(ctx)
	if r.Drop && d.Queued == 0 { // back to the base, which needs no server; the head follows as ever
		base, err := d.fetch(ctx, f.Base)
		return &pending{before: d.window, target: cmp.Or(d.alike[f.Base], base), head: f.Base, headAt: base, dropping: true}, err
	} else if r.Drop {
		return nil, errors.New("earlier changes are still waiting for the server; drop these once they have gone up")
	}
	if d.Queued > 0 || !d.agent.state.Online || d.stale {
		return nil, nil
	}
	f, head, err := d.folder.Head(ctx, d.Part)
	if err != nil || head.Hash == f.Base {
		return nil, err
	}
	if d.Head = head.Hash; d.look(ctx).Base != f.Base {
		return nil, nil
	}
	p := &pending{before: d.window, head: head.Hash, own: d.Unshared}
	if p.headAt, err = d.fetch(ctx, head.Hash); err != nil {
		return nil, err
	}
	if d.Stuck, err = d.whyStuck(ctx, f, head, p.headAt); d.Stuck != "" || err != nil {
		return nil, err
	}
	if p.target = p.headAt; !p.own && sameRelease(d.window, p.headAt) {
		return p, nil
	}
	base, err := d.fetch(ctx, f.Base)
	if client.IsTemporary(err) {
		return nil, err
	}
	var conflicts []merge.Conflict
	if err == nil {
		conflicts, err = d.mergeInto(p, base, d.window, p.headAt, chooser(r.Choices))
	}
	whole := merge.Conflict{Ours: "your file", Theirs: "the shared file", Reason: "the two cannot be merged"}
	switch side := chooser(r.Choices)(whole); {
	case errors.As(err, new(merge.ContradictionError)):
		return nil, err
	case !p.own && (err != nil || len(conflicts) > 0), err != nil && side == merge.Theirs:
		p.target, p.own, p.dropping, conflicts = p.headAt, false, p.own, nil
	case err != nil && side == merge.Ours:
		p.target = d.window
	case err != nil:
		conflicts = []merge.Conflict{whole}
	}
	if d.showConflicts(ctx, f.Base, conflicts); len(conflicts) > 0 {
		return nil, nil
	}
	return p, nil
}

// whyStuck says why a head cannot come into an open document: it lies elsewhere, or its parts do, and they are open too.
func (d *document) whyStuck(ctx context.Context, f workspace.File, head client.File, headAt string) (string, error) {
	if head.Filename != f.Filename {
		return fmt.Sprintf("It has been moved to %s. Close it, and open it there.", head.Filename), nil
	}
	docs, err := fcstd.OpenAll(d.window, headAt)
	if err != nil {
		return "The shared file is not one that FreeCAD can open.", nil
	}
	defer docs.Close()
	if slices.Equal(docs[0].Links(), docs[1].Links()) {
		return "", nil
	}
	if moves, err := d.agent.API.MovesSince(ctx, d.Part, f.Base); err != nil || len(moves) > 0 {
		return "Some of its parts have been moved. Close it with its parts, and open it again.", err
	}
	for _, link := range docs[1].Links() {
		if _, err := os.Stat(filepath.Join(filepath.Dir(d.path), link)); err != nil && !slices.Contains(docs[0].Links(), link) {
			_, _, err = d.folder.SyncUnasked(ctx) // a new part comes before the link to it
			return "", err
		}
	}
	return "", nil
}

// planUndo puts back what an undo has taken of colleagues' changes. FreeCAD restores whole properties, such as all of
// a sketch's constraints. Against the state that the undone edit left, the undo is one side and all that came since the other.
func (d *document) planUndo(since int, undone string) *pending {
	p := &pending{before: undone, undone: undone, own: true}
	var conflicts []merge.Conflict
	docs, err := fcstd.OpenAll(d.before[since], undone, d.window)
	if err == nil {
		defer docs.Close()
		base, side := steps.Undone(docs[0].Document, docs[1].Document, docs[2].Document)
		conflicts, err = d.mergeDocuments(p, base, side, docs[2].Document, func(c merge.Conflict) merge.Side {
			d.agent.tell(true, "The undo leaves %s as it is, since a colleague has built on it or changed it.", d.label(c.Object))
			return merge.Theirs
		})
	}
	if p.warnings = nil; err != nil || len(conflicts) > 0 {
		d.agent.tell(true, "That cannot be undone without undoing a colleague's change to %s.", d.name())
		p.target = d.window
	}
	return p
}

// addLaterEdits has an update begin from a later snapshot, and keep its edits.
func (d *document) addLaterEdits(p *pending, later string) {
	if p.before = later; !differ(p.undone, p.target) {
		p.target = later
		return
	}
	conflicts, err := d.mergeInto(p, p.undone, later, p.target, func(c merge.Conflict) merge.Side {
		p.dropping = true
		d.agent.tell(true, "What you did to %s just after undoing is left out, since a colleague's change was missing from it.", d.label(c.Object))
		return merge.Theirs
	})
	if p.warnings = nil; err != nil || len(conflicts) > 0 {
		p.dropping = true
		d.agent.tell(true, "What you did to %s just after undoing is left out, since a colleague's change was missing from it.", d.name())
	}
}

// mergeInto makes the merge of three files an update's target, unless there are conflicts.
func (d *document) mergeInto(p *pending, base, ours, theirs string, choose merge.Chooser) ([]merge.Conflict, error) {
	docs, err := fcstd.OpenAll(base, ours, theirs)
	if err != nil {
		return nil, err
	}
	defer docs.Close()
	return d.mergeDocuments(p, docs[0].Document, docs[1].Document, docs[2].Document, choose)
}

func (d *document) mergeDocuments(p *pending, base, ours, theirs *fcstd.Document, choose merge.Chooser) ([]merge.Conflict, error) {
	result, err := merge.Merge(base, ours, theirs, choose)
	if err != nil {
		return nil, err
	} else if len(result.Conflicts) > 0 {
		return result.Conflicts, nil
	}
	if p.own {
		p.warnings = result.Warnings
	}
	p.target, err = d.write(result.Write)
	return nil, err
}

func chooser(choices []client.Choice) merge.Chooser {
	return func(c merge.Conflict) merge.Side {
		if i := slices.IndexFunc(choices, func(made client.Choice) bool { return made.Object == c.Object && made.Property == c.Property }); i >= 0 {
			return merge.Side(choices[i].Side)
		}
		return ""
	}
}

func sameRelease(a, b string) bool {
	docs, err := fcstd.OpenAll(a, b)
	if err != nil {
		return false
	}
	defer docs.Close()
	return docs[0].Version() == docs[1].Version()
}

var errNoUpdate = errors.New("no update is under way")

// applied checks the window against the update's target.
func (d *document) applied(ctx context.Context, r Request, reply *Message) error {
	p, snapshot := d.pending, d.own(r.File)
	switch {
	case p == nil:
		return errNoUpdate
	case r.Reloaded:
		f, _ := d.folder.File(d.Part)
		d.onDisk, _ = d.folder.Hash(f) // the add-on has put the target there
		snapshot = cmp.Or(snapshot, p.target)
		clear(d.before)
	case !matches(snapshot, p.target):
		p.amiss, reply.Differs = snapshot, true
		return nil
	default:
		d.before[r.Number] = p.before
		maps.DeleteFunc(d.before, func(number int, _ string) bool { return !slices.Contains(r.Keep, number) })
	}
	return d.adopt(ctx, p, snapshot)
}

func matches(snapshot, target string) bool {
	docs, err := fcstd.OpenAll(snapshot, target)
	if err != nil {
		return false
	}
	defer docs.Close()
	return len(steps.Check(docs[0].Document, docs[1].Document)) == 0
}

// mend answers with the file to reload after an application has gone amiss, with any edits made since.
func (d *document) mend(r Request, reply *Message) error {
	p := d.pending
	if !p.isAmiss() {
		return errNoUpdate
	}
	if edited := d.own(r.File); edited != "" && differ(p.amiss, edited) {
		p.own = true
		if _, err := d.mergeInto(p, p.amiss, edited, p.target, func(merge.Conflict) merge.Side { return merge.Ours }); err != nil {
			return err
		}
		p.amiss = edited // should there be yet more
	}
	return d.propose(p, steps.Plan{Reload: "it could not be changed in place"}, reply)
}

// adopt records that the window, of which there is a snapshot, has an update. Without changes of
// the user's, the file becomes the head itself: so nothing is left to push, and nothing echoes.
func (d *document) adopt(ctx context.Context, p *pending, snapshot string) error {
	d.pending = nil
	if p.head == "" {
		if p.dropping {
			if err := d.backUp(ctx, p.before); err != nil {
				return err
			}
		}
		return d.save(ctx, Request{File: snapshot, Edited: true})
	}
	if err := d.see(snapshot); err != nil {
		return err
	}
	saving := workspace.Saving{From: snapshot, Base: p.head, BaseAt: p.headAt, Backup: p.dropping}
	if d.server[p.head] = p.headAt; !p.own {
		saving.From, d.alike[p.head] = p.headAt, snapshot
	}
	err := d.install(ctx, saving)
	if errors.Is(err, workspace.ErrSavedMeanwhile) { // by the user, after the application; their save comes next
		err = d.install(ctx, workspace.Saving{Base: p.head, BaseAt: p.headAt})
	}
	if err != nil {
		return err
	}
	d.base, d.Conflicts = "", nil
	d.look(ctx)
	d.agent.warn(d.name(), p.warnings)
	if d.Unshared && !d.Private {
		return d.share(ctx, nil)
	}
	return d.offerRecomputed(ctx)
}
