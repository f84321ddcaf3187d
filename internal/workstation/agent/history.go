package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/client/outbox"
	"github.com/interlock-cad/interlock/internal/workstation/workspace"
)

const (
	released = "released"

	// Beside all the revisions, a history has the latest moves of the head, and goes on while their bytes are kept.
	leastMovesListed = 500
	mostMovesListed  = 10_000
)

// Step is a move of an item's head, or a revision. A revision changes nothing: what came with it is the step before.
type Step struct {
	At       time.Time `json:"at"`
	User     string    `json:"user"`
	Kind     string    `json:"kind"`     // of a move, as in [client.HeadMove]
	Hash     string    `json:"hash"`     // of the head that it left,
	Before   string    `json:"before"`   // of the one that it replaced, if that is known,
	Restored string    `json:"restored"` // and of the one that it went back to
	Gone     bool      `json:"gone"`     // the server no longer has the file
	Revision int       `json:"revision"`
	Status   string    `json:"status"`
	Comment  string    `json:"comment"`
}

// history returns an item's steps, newest first.
func history(ctx context.Context, api *client.Client, part string) (steps []Step, err error) {
	revisions, err := api.Revisions(ctx, part)
	if err != nil {
		return nil, err
	}
	for _, r := range revisions {
		steps = append(steps, Step{At: r.CreatedAt, User: r.User, Hash: r.Hash, Revision: r.Number, Status: r.Status, Comment: r.Comment})
	}
	for m, err := range api.HeadMoves(ctx, part) {
		if err != nil && client.Code(err) != client.CodeNotFound { // an older server has only the revisions
			return nil, err
		}
		if listed := len(steps) - len(revisions); err != nil || listed == mostMovesListed || listed >= leastMovesListed && !m.Available {
			break
		}
		step := Step{At: m.CreatedAt, User: m.User, Kind: m.Kind, Hash: m.Result(), Before: m.BeforeHash, Restored: m.RestoredHash, Gone: !m.Available}
		if m.Kind == "first" && len(revisions) > 0 && revisions[len(revisions)-1].CreatedAt.Before(step.At) {
			step.At = revisions[len(revisions)-1].CreatedAt // an import makes both at once
		}
		steps = append(steps, step)
	}
	slices.SortStableFunc(steps, func(a, b Step) int { return b.At.Compare(a.At) })
	return steps, nil
}

func (d *document) listHistory() job {
	api, part := d.agent.API, d.Part
	return func(ctx context.Context, result *Result) error {
		item, err := api.Item(ctx, part) // first, so that going back undoes nothing that is not listed
		if err != nil {
			return err
		}
		if item.Head != nil {
			result.Head = item.Head.Hash
		}
		result.Steps, err = history(ctx, api, part)
		return err
	}
}

func (d *document) listChanges(from, to string) job {
	api, part := d.agent.API, d.Part
	return func(ctx context.Context, result *Result) error {
		changes, err := api.Diff(ctx, part, from, to)
		for _, c := range changes {
			result.Changes = append(result.Changes, c.Text)
		}
		return err
	}
}

// checkShared refuses a command that would pass over work which is only in the window, or would publish it.
func (d *document) checkShared(ctx context.Context) (workspace.File, error) {
	switch f := d.look(ctx); {
	case d.stale || d.pending != nil:
		return f, errors.New("it is being brought up to date; try again in a moment")
	case len(d.Conflicts) > 0:
		return f, errors.New("your change conflicts with a colleague's; settle that first")
	case d.Unshared && d.Private:
		return f, errors.New("you have private changes; share or drop them first")
	case d.Unshared:
		return f, errors.New("you have changes that are not shared yet; the panel says why")
	default:
		return f, nil
	}
}

// commit queues a revision of the file. It is no job, since the file must not change between reading it and naming its base.
func (d *document) commit(ctx context.Context, r Request) error {
	f, err := d.checkShared(ctx)
	if err != nil {
		return err
	}
	if d.NeedsRecompute { // the window has the shapes that the head lacks
		if err := d.install(ctx, workspace.Saving{From: d.window}); err != nil {
			return err
		}
	}
	file, err := d.copyOf(d.path)
	if err != nil {
		return err
	}
	hash, err := hashFile(file)
	if err != nil || hash != d.onDisk {
		return cmp.Or(err, errors.New("the file was saved meanwhile; try again"))
	}
	content, err := os.Open(file)
	if err != nil {
		return err
	}
	defer content.Close()
	d.server[hash], d.alike[hash] = file, d.window
	push := client.Push{Content: content, Comment: r.Comment, Status: r.Status}
	o, err := d.folder.Push(ctx, f, outbox.Op{Kind: outbox.Revision, Push: push}, false)
	if d.look(ctx); err == nil && o.Action == workspace.Failed {
		d.agent.tell(true, "Committing %s: %s.", d.name(), strings.Join(o.Notes, "; "))
	}
	return err
}

// heardOfRevision tells what has become of a commit. One that is refused leaves the outbox, if it has no work of its own.
func (a *agent) heardOfRevision(ctx context.Context, w *workspace.Workspace, name string, n outbox.Notice) {
	switch {
	case n.Event == outbox.Refused:
		a.tell(true, "%s was not committed. %s", name, explain(n.Op.Refusal))
		if n.Op.Hash == n.Op.Push.BaseHash {
			_ = w.Outbox.Drop(ctx, n.Op.ID) // or it is merely listed there
		}
	case n.Pushed.Status == released:
		a.tell(false, "Revision %d of %s is released.", n.Pushed.Revision, name)
	default:
		a.tell(false, "%s is committed as revision %d.", name, n.Pushed.Revision)
	}
}

func (d *document) releaseRevision(number int) job {
	a, part, name := d.agent, d.Part, d.name()
	return func(ctx context.Context, _ *Result) error {
		_, err := a.API.SetStatus(ctx, part, number, released)
		if err == nil {
			a.later(ctx, func(context.Context) { a.tell(false, "Revision %d of %s is released.", number, name) })
		}
		return err
	}
}

// goBack makes an earlier file the head. The window then takes that as it takes anyone's change.
func (d *document) goBack(ctx context.Context, head string, to client.Version) (job, error) {
	if _, err := d.checkShared(ctx); err != nil || d.Queued > 0 {
		return nil, cmp.Or(err, errors.New("your last changes are still waiting for the server"))
	}
	a, part, name := d.agent, d.Part, d.name()
	return func(ctx context.Context, _ *Result) error {
		pushed, err := a.API.Revert(ctx, part, to, head)
		a.later(ctx, func(context.Context) {
			a.warn(name, pushed.Warnings)
			a.refresh(part)
		})
		return err
	}, nil
}

// wentBack says who has taken a document back, and to what.
func wentBack(name string, e event) string {
	to := "an earlier state"
	if e.Revision > 0 {
		to = fmt.Sprint("revision ", e.Revision)
	} else if e.MadeBy != "" {
		to = fmt.Sprintf("how %s left it on %s", e.MadeBy, e.MadeAt.Local().Format("2 Jan 2006, 15:04"))
	}
	return fmt.Sprintf("%s has taken %s back to %s. The later work is in its history.", cmp.Or(e.User, "Someone"), name, to)
}
