package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/client/outbox"
	"github.com/interlock-cad/interlock/internal/workstation/workspace"
)

// document is a file that the add-on has open. The file follows the window: after each edit the
// add-on sends a snapshot, which takes the file's place if it has a change.
type document struct {
	*DocumentState
	agent   *agent
	path    string
	folder  *workspace.Workspace
	release func()

	locks map[Place]*lock // where the user is
	left  map[string]bool // sessions that the user has left, and that end once their work has gone up

	whereabouts *whereabouts // nil until the add-on has said

	*copies                 // nil for the add-on of the first release
	onDisk  string          // the hash of the file
	stale   bool            // the window has another state than the file
	base    string          // of its next push
	pending *pending        // an update that the add-on is applying
	kept    []string        // checkpoints that were refused, whose work the window has
	sent    map[string]bool // the hashes of the pushes that it has
	triedAt string          // the others' locks, when a push was last sent
	asked   bool            // whether the folder follows work in progress
}

var errNotAnItem = errors.New("it is not shared yet")

func (a *agent) open(ctx context.Context, path string) (*document, error) {
	if d := a.documents[path]; d != nil {
		return d, nil
	}
	folder, err := a.folder(ctx, path)
	if err != nil {
		return nil, err
	}
	rel, err := folder.Rel(path)
	if err != nil {
		return nil, err
	}
	f, err := folder.At(rel)
	if _, aside := f.Asides[rel]; err != nil || f.Part == "" || aside {
		return nil, cmp.Or(err, errNotAnItem)
	}
	d := &document{DocumentState: &DocumentState{Part: f.Part}, agent: a, path: path, folder: folder, locks: map[Place]*lock{}, left: map[string]bool{}}
	if d.release, err = folder.Hold(f.Part); err != nil {
		return nil, err
	}
	a.documents[path], a.state.Documents[path] = d, d.DocumentState
	return d, nil
}

// name is what the user calls the document.
func (d *document) name() string { return titleOf(d.path) }

func (d *document) serve(ctx context.Context, r Request, reply *Message) (err error) {
	brief, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	switch r.Op {
	case "close":
		d.close(brief)
		return nil
	case "enter":
		return d.enter(brief, r, reply)
	case "autosave":
		return d.autosave(ctx, r.File)
	case "at":
		d.at(r.Objects)
		return nil
	case "take_back":
		return d.takeBack(ctx, r.Session)
	case "ask":
		return d.agent.API.RequestHandoff(brief, d.Part, r.Session, "")
	case "answer":
		return d.answer(brief, r.Session, r.Answer)
	}
	if d.copies == nil {
		return d.serveFirstRelease(ctx, r, reply)
	}
	defer d.prune()
	switch r.Op {
	case "save":
		return d.save(ctx, r)
	case "leave":
		d.leave(r.Left)
		return nil
	case "private":
		return d.setPrivate(ctx, r.Private)
	case "update":
		return d.update(ctx, r, reply)
	case "applied":
		return d.applied(ctx, r, reply)
	case "mend":
		return d.mend(r, reply)
	}
	return errUnknown(r.Op)
}

func errUnknown(op string) error {
	return fmt.Errorf("there is no operation %q; install the add-on again", op)
}

// look brings up to date what can be known of the document without the server.
func (d *document) look(ctx context.Context) (f workspace.File) {
	ops, _ := d.folder.Outbox.List(ctx)
	ops = slices.DeleteFunc(ops, func(op outbox.Op) bool { return op.Target != d.Part || op.Refusal != nil || op.IsAutosave() })
	f, err := d.folder.File(d.Part) // afterwards: a push leaves the queue only once it is the base
	if d.Queued, d.Kept = len(ops), ""; err != nil {
		return f
	}
	if f.Kept != nil {
		d.Kept = whyKept(f.Kept)
	}
	if d.copies == nil {
		return f
	}
	base := f.Base
	if d.Queued > 0 {
		base = ops[len(ops)-1].Hash
	}
	if base != d.base {
		d.base = base
		d.Unshared = d.isUnshared(ctx)
	}
	d.Origin, _ = d.folder.Origin(ctx, f)
	d.Behind = d.Behind && d.Queued == 0 && d.Head != f.Base
	return f
}

// refresh also asks the server, and does what that calls for.
func (d *document) refresh(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	f := d.look(ctx)
	if !d.agent.state.Online {
		return
	}
	d.watchHead(ctx, f)
	d.agent.show() // a change to the head waits for nothing else
	d.reconcile(ctx, f)
	if sessions, err := d.agent.API.Sessions(ctx, d.Part); err == nil {
		d.Sessions = sessions
	}
	if d.copies != nil {
		d.followUpKept(ctx, f)
		d.sharePresence(ctx)
	}
}

// describeAfter is how long a change waits before it is put into words. As a rule it has been applied by then.
const describeAfter = 500 * time.Millisecond

func (d *document) watchHead(ctx context.Context, f workspace.File) {
	if d.copies == nil {
		d.describeIncoming(ctx)
		return
	}
	if !d.asked {
		follows, err := d.folder.FollowsWork(ctx)
		d.Follows, d.asked = follows, err == nil
	}
	d.Follows = d.Follows || f.Working
	item, err := d.agent.API.Item(ctx, d.Part)
	if err == nil {
		d.noteBreakages(item)
	}
	if err != nil || item.Head == nil || d.Queued > 0 { // the head is then about to move
		return
	}
	if item.Head.Hash != d.Head {
		d.Changes = nil
	}
	d.Head, d.NeedsRecompute, d.Behind = item.Head.Hash, item.Head.NeedsRecompute, item.Head.Hash != f.Base
	if !d.Behind {
		d.Changes, d.Conflicts, d.Stuck = nil, nil, ""
	} else if d.Changes == nil {
		d.Changes = []string{}
		d.agent.after(describeAfter, func(ctx context.Context) {
			if d.agent.documents[d.path] == d && d.Behind {
				d.describeIncoming(ctx)
			}
		})
	}
}

func (d *document) describeIncoming(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if incoming, err := d.folder.Incoming(ctx, d.Part); err == nil && d.copies == nil {
		d.Incoming = incoming
	} else if err == nil {
		d.Changes = append([]string{}, incoming.Changes...)
	}
}

// close gives up the document's locks, unless a push still waits that needs them.
func (d *document) close(ctx context.Context) {
	if d.copies != nil {
		_ = d.announce(ctx) // the next save will
		if d.agent.state.Online {
			_ = d.folder.Outbox.Flush(ctx) // or it waits
		}
		d.discard()
	}
	ops, _ := d.folder.Outbox.List(ctx)
	for _, l := range d.locks {
		d.left[l.session] = true
	}
	for _, op := range ops {
		delete(d.left, op.Push.SessionID)
	}
	d.unlockLeft(ctx)
	d.withdrawPresence(ctx)
	d.release()
	delete(d.agent.documents, d.path)
	delete(d.agent.state.Documents, d.path)
}

// label returns the name that the model tree shows for an object, or for "" the document's.
func (d *document) label(object string) string {
	if object == "" {
		return d.name()
	}
	if d.copies != nil {
		return cmp.Or(d.labels[object], object)
	}
	return object
}

func isOthers(s client.Session, a *agent) bool { return s.User != a.state.User }
