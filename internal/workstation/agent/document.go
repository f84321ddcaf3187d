package agent

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/client/outbox"
	"github.com/interlock-cad/interlock/internal/workstation/workspace"
)

// document is a file that the add-on has open.
type document struct {
	*DocumentState
	agent   *agent
	path    string
	folder  *workspace.Workspace
	release func()
	locks   map[place]*lock // where the user is
	left    map[string]bool // sessions that the user has left, and that a push was to release
}

type place struct{ level, object string }

type lock struct {
	session string // empty until it is granted
	warned  bool   // that it could not be
}

var closingContexts = map[string]string{
	client.LevelSketch: "sketch_close", client.LevelPartDesign: "body_close", client.LevelAssembly: "assembly_close",
}

func (a *agent) open(ctx context.Context, path string) error {
	if a.documents[path] != nil {
		return nil
	}
	folder, err := a.folder(ctx, path)
	if err != nil {
		return err
	}
	rel, err := folder.Rel(path)
	if err != nil {
		return err
	}
	f, err := folder.At(rel)
	if _, aside := f.Asides[rel]; err != nil || f.Part == "" || aside {
		return cmp.Or(err, fmt.Errorf("%s is not an item yet; add it with `interlock import`", rel))
	}
	d := &document{DocumentState: &DocumentState{Part: f.Part}, agent: a, path: path, folder: folder, locks: map[place]*lock{}, left: map[string]bool{}}
	if d.release, err = folder.Hold(f.Part); err == nil {
		a.documents[path], a.state.Documents[path] = d, d.DocumentState
	}
	return err
}

func (d *document) serve(ctx context.Context, r Request, reply *Message) (err error) {
	brief, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	switch at := (place{r.Level, r.Object}); r.Op {
	case "close":
		d.close(brief)
	case "enter":
		d.locks[at] = &lock{}
		if err = d.acquire(ctx, at); err != nil {
			delete(d.locks, at)
		}
	case "leave":
		if l := d.locks[at]; l != nil {
			delete(d.locks, at)
			d.left[l.session] = true
			err = d.push(ctx, client.Push{Context: closingContexts[r.Level], SessionID: l.session})
		}
	case "push":
		err = d.push(ctx, client.Push{})
	case "autosave":
		err = d.autosave(ctx, r.File)
	case "pull":
		var staged workspace.Staged
		staged, err = d.folder.StagePull(ctx, d.Part)
		reply.Staged = &staged
	case "pulled":
		err = d.folder.Adopt(ctx, d.Part, r.Hash)
	case "ask":
		err = d.agent.API.RequestHandoff(brief, d.Part, r.Session, "")
	case "answer":
		err = d.answer(brief, r.Session, r.Answer)
	default:
		err = fmt.Errorf("there is no operation %q; install the add-on again", r.Op)
	}
	return err
}

// acquire takes a lock. Without the server it succeeds: work goes on, and refresh tries again.
func (d *document) acquire(ctx context.Context, at place) error {
	a, l := d.agent, d.locks[at]
	if !a.state.Online {
		if !l.warned && a.contacted {
			a.tell(true, "You are offline, so %s is not locked. Someone else may be editing it too.", at.object)
		}
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	granted, err := a.API.Lock(ctx, d.Part, client.Claim{WorkstationID: a.station, Level: at.level, ObjectID: at.object, BaseHash: d.base(ctx)})
	if client.IsTemporary(err) {
		return nil
	} else if err != nil {
		return err
	}
	l.session = granted.SessionID
	delete(d.left, l.session)
	for _, o := range granted.Overlaps {
		a.tell(false, "%s.", o.Message)
	}
	if granted.Stale && len(d.Changes) > 0 {
		a.tell(false, "Others have changed %s since you last pulled.", d.Part)
	}
	return nil
}

func (d *document) base(ctx context.Context) string {
	base, _ := d.folder.Base(ctx, d.Part) // it only serves to warn
	return base
}

func (d *document) push(ctx context.Context, p client.Push) error {
	f, err := d.folder.File(d.Part)
	if err != nil {
		return err
	}
	o, err := d.folder.Push(ctx, f, outbox.Op{Kind: outbox.Checkpoint, Push: p}, false)
	if o.Action == workspace.Failed {
		d.agent.tell(true, "Saving %s: %s.", d.Part, strings.Join(o.Notes, "; "))
	}
	return err
}

func (d *document) autosave(ctx context.Context, file string) error {
	content, err := os.Open(file)
	if err != nil {
		return err
	}
	defer func() { _, _ = content.Close(), os.Remove(file) }()
	return d.push(ctx, client.Push{Context: "autosave", Content: content})
}

// answer hands a lock over only with the work in it, which the add-on has just pushed.
func (d *document) answer(ctx context.Context, session, answer string) error {
	if answer == "release" {
		if err := d.folder.Outbox.Flush(ctx); err != nil {
			return err
		}
	}
	err := d.agent.API.AnswerHandoff(ctx, d.Part, session, answer, "")
	if err == nil && answer == "release" {
		maps.DeleteFunc(d.locks, func(_ place, l *lock) bool { return l.session == session })
	}
	return err
}

func (d *document) refresh(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	ops, _ := d.folder.Outbox.List(ctx)
	d.Queued = len(slices.DeleteFunc(ops, func(op outbox.Op) bool { return op.Target != d.Part || op.Refusal != nil || op.IsAutosave() }))
	if d.agent.state.Online {
		d.reconcile(ctx)
		if sessions, err := d.agent.API.Sessions(ctx, d.Part); err == nil {
			d.Sessions = sessions
		}
		if incoming, err := d.folder.Incoming(ctx, d.Part); err == nil {
			d.Incoming = incoming
		}
	}
	d.Kept = ""
	if f, _ := d.folder.File(d.Part); f.Kept != nil {
		d.Kept = f.Kept.Message
	}
}

// reconcile takes the locks that the user lacks, and gives up those that they have
// left, once the work in them has gone up.
func (d *document) reconcile(ctx context.Context) {
	for at, l := range d.locks {
		if l.session != "" {
			continue
		}
		if err := d.acquire(ctx, at); err != nil && !l.warned {
			l.warned = true
			d.agent.tell(true, "You do not have the lock on %s: %v. What you do there will be kept, but not merged while they hold it.", at.object, err)
		}
	}
	if f, err := d.folder.File(d.Part); d.Queued == 0 && err == nil && f.Kept == nil {
		d.unlockLeft(ctx)
	}
}

func (d *document) unlockLeft(ctx context.Context) {
	for session := range d.left {
		if session == "" || !client.IsTemporary(d.agent.API.Unlock(ctx, d.Part, session)) {
			delete(d.left, session)
		}
	}
}

// close gives up the document's locks, unless a push still waits that needs them.
func (d *document) close(ctx context.Context) {
	ops, _ := d.folder.Outbox.List(ctx)
	for _, l := range d.locks {
		d.left[l.session] = true
	}
	for _, op := range ops {
		delete(d.left, op.Push.SessionID)
	}
	d.unlockLeft(ctx)
	d.release()
	delete(d.agent.documents, d.path)
	delete(d.agent.state.Documents, d.path)
}
