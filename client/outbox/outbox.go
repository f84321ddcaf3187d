package outbox

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/oklog/ulid/v2"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/durable"
)

// The limits of an outbox.
const (
	MaxOps = 5000
	MaxAge = 7 * 24 * time.Hour
)

// ErrFull is Add's refusal when MaxOps are waiting.
var ErrFull = fmt.Errorf("the outbox has %d operations waiting; reach the server, or drop some", MaxOps)

// Guard may refuse an operation before it is queued. Its error is the reason, for the user.
type Guard func(Op) error

// Optimistic is a local copy of the data that shows a change before the server has it.
type Optimistic interface {
	// Apply makes op's change locally, and returns what Rollback needs as op.Before.
	Apply(op Op) (before json.RawMessage, err error)
	// Rollback takes back an operation that the server refused, or that was dropped.
	Rollback(op Op) error
}

// Options set up an Outbox. All may be zero.
type Options struct {
	Guards []Guard
	Local  Optimistic
	// Notify is told what happens. An operation stays queued until it returns nil,
	// so it may hear of one twice.
	Notify func(Notice) error
	// Base, if set, returns the path of a file to send a push as a difference from. It need not exist.
	Base func(Op) string
	// Progress, if set, returns what to tell of a push's bytes as they go.
	Progress func(Op) func(sent, total int64)
}

// Outbox is a queue in a directory.
type Outbox struct {
	dir  string
	api  *client.Client
	opts Options

	added   chan struct{}
	stalled atomic.Bool
}

// Open returns the outbox in dir, which it creates if need be. The outbox does its
// own retrying, so api is best made with client.WithRetries(0).
func Open(dir string, api *client.Client, opts Options) (*Outbox, error) {
	if opts.Notify == nil {
		opts.Notify = func(Notice) error { return nil }
	}
	return &Outbox{dir: dir, api: api, opts: opts, added: make(chan struct{}, 1)}, os.MkdirAll(dir, 0o700)
}

// An operation's file is named "<sequence>-<subject>.op", so that order and
// coalescing need only the directory. A push's content is in "<id>.data".
const (
	waiting = ".op"
	refused = ".refused"
)

func (o *Outbox) path(name string) string { return filepath.Join(o.dir, name) }

// ContentPath returns the file that holds a queued push's content.
func (o *Outbox) ContentPath(op Op) string { return o.path(op.ID + ".data") }

// locked runs work while no other process changes the queue.
func (o *Outbox) locked(ctx context.Context, work func() error) error {
	unlock, err := durable.Lock(ctx, o.path("queue.lock"))
	if err != nil {
		return err
	}
	defer unlock()
	return work()
}

func (o *Outbox) names(states ...string) (names []string, err error) {
	entries, err := os.ReadDir(o.dir)
	for _, e := range entries {
		if slices.Contains(states, filepath.Ext(e.Name())) {
			names = append(names, e.Name())
		}
	}
	return names, err
}

func (o *Outbox) read(name string) (op Op, err error) {
	err = durable.ReadJSON(o.path(name), &op)
	op.name = name
	return op, err
}

func (o *Outbox) write(op Op) error { return durable.WriteJSON(o.path(op.name), op) }

func (o *Outbox) remove(op Op) error {
	if err := errors.Join(durable.Remove(o.path(op.name)), durable.SyncDir(o.dir)); err != nil {
		return err
	}
	return durable.IgnoreMissing(durable.Remove(o.ContentPath(op)))
}

// Add queues an operation and returns it as it now waits: perhaps folded together
// with an earlier one, or with no ID if the two cancelled out.
func (o *Outbox) Add(ctx context.Context, op Op) (Op, error) {
	op.ID, op.QueuedAt, op.Sent, op.Refusal, op.Before = ulid.Make().String(), time.Now().UTC(), false, nil, nil
	if op.Kind == Record && op.Verb == Create {
		op.Target = cmp.Or(op.Target, op.Record.ID, op.ID)
		op.Record.ID = op.Target
	}
	if err := op.check(); err != nil {
		return op, err
	}
	for _, guard := range o.opts.Guards {
		if err := guard(op); err != nil {
			return op, err
		}
	}
	added := op
	err := o.copyContent(&added)
	if err == nil {
		err = o.locked(ctx, func() error { return o.enqueue(&added) })
	}
	if err != nil {
		_ = durable.Remove(o.ContentPath(op))
		return op, err
	}
	o.Wake()
	return added, nil
}

func (o *Outbox) copyContent(op *Op) error {
	if !op.isPush() {
		return nil
	}
	sum := sha256.New()
	err := durable.Write(o.ContentPath(*op), 0o600, func(w io.Writer) error {
		_, err := io.Copy(io.MultiWriter(w, sum), io.NewSectionReader(op.Push.Content, 0, math.MaxInt64))
		return err
	})
	op.Hash, op.Push.Content = hex.EncodeToString(sum.Sum(nil)), nil
	return err
}

func (o *Outbox) enqueue(op *Op) (err error) {
	names, err := o.names(waiting, refused)
	if err != nil {
		return err
	}
	var sequence int64
	if len(names) > 0 {
		_, _ = fmt.Sscanf(names[len(names)-1], "%d-", &sequence)
	}
	suffix := "-" + op.subject() + waiting
	op.name = fmt.Sprintf("%015d%s", sequence+1, suffix)

	var last Op
	outcome := apart
	for _, name := range slices.Backward(names) {
		if strings.HasSuffix(name, suffix) {
			if last, err = o.read(name); err != nil {
				return err
			}
			_, outcome = coalesce(last, *op)
			break
		}
	}
	if outcome == apart && len(names) >= MaxOps {
		return ErrFull
	}
	if o.opts.Local != nil {
		if op.Before, err = o.opts.Local.Apply(*op); err != nil {
			return err
		}
		defer func(applied Op) {
			if err != nil {
				err = errors.Join(err, o.opts.Local.Rollback(applied))
			}
		}(*op)
	}
	if outcome != apart {
		*op, _ = coalesce(last, *op)
	}
	if outcome == cancelled {
		*op = Op{}
		return o.remove(last)
	}
	// The new one is written first. A crash then leaves both, and the second repeats the first.
	if err := o.write(*op); err != nil || outcome != intoSecond {
		return err
	}
	return o.remove(last)
}

// List returns the operations that wait, and those that were refused, oldest first.
func (o *Outbox) List(ctx context.Context) (ops []Op, err error) {
	ops = []Op{}
	err = o.locked(ctx, func() error {
		names, err := o.names(waiting, refused)
		for i := 0; err == nil && i < len(names); i++ {
			var op Op
			op, err = o.read(names[i])
			ops = append(ops, op)
		}
		return err
	})
	return ops, err
}

// Drop discards an operation and its content, and rolls back its local change.
func (o *Outbox) Drop(ctx context.Context, id string) error {
	unlock, err := durable.Lock(ctx, o.path("send.lock")) // not while it is on its way
	if err != nil {
		return err
	}
	defer unlock()
	ops, err := o.List(ctx)
	i := slices.IndexFunc(ops, func(op Op) bool { return op.ID == id })
	if err != nil || i < 0 {
		return cmp.Or(err, fmt.Errorf("the outbox has no operation %q", id))
	}
	return o.locked(ctx, func() error {
		if ops[i].Refusal == nil {
			if err := o.rollBack(ops[i]); err != nil {
				return err
			}
		}
		return o.remove(ops[i])
	})
}

func (o *Outbox) rollBack(op Op) error {
	if o.opts.Local == nil {
		return nil
	}
	return o.opts.Local.Rollback(op)
}
