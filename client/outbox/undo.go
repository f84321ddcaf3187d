package outbox

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/durable"
)

const (
	historyFile = "history.json"
	maxHistory  = 100
)

// ErrNothingToUndo is returned by Undo and Redo when there is no such change.
var ErrNothingToUndo = errors.New("there is no change to undo or redo")

// finished is a record change that was delivered.
type finished struct {
	ID      string `json:"id"`
	Verb    Verb   `json:"verb"`
	Version int    `json:"version"` // that an update made
}

type history struct {
	Done   []finished     `json:"done"`
	Undone []finished     `json:"undone"`
	Latest map[string]int `json:"latest"` // each record's version after our last write of it
	LastOp string         `json:"last_op"`
}

func (o *Outbox) editHistory(edit func(*history) error) error {
	h := history{Latest: map[string]int{}}
	if err := durable.IgnoreMissing(durable.ReadJSON(o.path(historyFile), &h)); err != nil {
		return err
	}
	if err := edit(&h); err != nil {
		return err
	}
	h.Done = h.Done[max(0, len(h.Done)-maxHistory):]
	maps.DeleteFunc(h.Latest, func(id string, _ int) bool {
		return !slices.ContainsFunc(slices.Concat(h.Done, h.Undone), func(f finished) bool { return f.ID == id })
	})
	return durable.WriteJSON(o.path(historyFile), h)
}

func (o *Outbox) remember(n Notice) error {
	if n.Op.Kind != Record || n.Record.Payload != nil && n.Record.Payload.Action == "dropped" {
		return nil
	}
	return o.editHistory(func(h *history) error {
		if h.LastOp == n.Op.ID { // settled once before a crash
			return nil
		}
		if last := h.Latest[n.Op.Target]; n.Op.Verb == Update && n.Record.Version != last+1 {
			// Someone else has written in between; undoing past that would undo their work.
			h.Done = slices.DeleteFunc(h.Done, func(f finished) bool { return f.ID == n.Op.Target })
		}
		h.Done, h.Undone, h.LastOp = append(h.Done, finished{n.Op.Target, n.Op.Verb, n.Record.Version}), nil, n.Op.ID
		if n.Op.Verb == Delete {
			h.Latest[n.Op.Target]++
		} else {
			h.Latest[n.Op.Target] = n.Record.Version
		}
		return nil
	})
}

// Undo takes back the last delivered record change, and returns the record's id.
// It needs the server, which refuses if someone else has changed the record since.
func (o *Outbox) Undo(ctx context.Context) (string, error) { return o.travel(ctx, true) }

// Redo makes the last undone change again.
func (o *Outbox) Redo(ctx context.Context) (string, error) { return o.travel(ctx, false) }

func (o *Outbox) travel(ctx context.Context, back bool) (id string, err error) {
	if err := o.Flush(ctx); err != nil {
		return "", err
	}
	unlock, err := durable.Lock(ctx, o.path("send.lock"))
	if err != nil {
		return "", err
	}
	defer unlock()
	var refusal error
	err = o.editHistory(func(h *history) error {
		from, to := &h.Done, &h.Undone
		if !back {
			from, to = to, from
		}
		if len(*from) == 0 {
			return ErrNothingToUndo
		}
		f := (*from)[len(*from)-1]
		id = f.ID
		version, err := o.reverse(ctx, f, back, h.Latest[id])
		if e, ok := errors.AsType[*client.Error](err); ok && isFinal(e) {
			// It never will be, and must not stand in the way of the changes before it.
			*from, refusal = slices.DeleteFunc(*from, func(f finished) bool { return f.ID == id }), err
			return nil
		}
		if back && f.Verb == Delete && version != h.Latest[id]+1 { // someone else wrote before the delete
			*from = append(slices.DeleteFunc(*from, func(f finished) bool { return f.ID == id }), f)
		}
		*from, *to, h.Latest[id] = (*from)[:len(*from)-1], append(*to, f), version
		return err
	})
	return id, cmp.Or(err, refusal)
}

// reverse undoes or redoes a change to a record that should be at version at, and returns its new version.
func (o *Outbox) reverse(ctx context.Context, f finished, back bool, at int) (int, error) {
	var r client.Record
	var err error
	switch {
	case f.Verb == Update && back:
		r, err = o.api.RestoreRecord(ctx, f.ID, f.Version-1, at)
	case f.Verb == Update:
		r, err = o.api.RestoreRecord(ctx, f.ID, f.Version, at)
	case (f.Verb == Create) == back:
		return at + 1, o.api.DeleteRecord(ctx, f.ID, at)
	default:
		r, err = o.api.UndeleteRecord(ctx, f.ID)
	}
	return r.Version, err
}
