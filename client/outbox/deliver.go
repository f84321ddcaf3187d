package outbox

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/durable"
	"github.com/interlock-cad/interlock/internal/problem"
)

// Event is something that an outbox reports.
type Event string

// The events.
const (
	Delivered Event = "delivered"
	Refused   Event = "refused" // the local change has been rolled back
	Overdue   Event = "overdue" // the oldest operation has waited past MaxAge
	Stalled   Event = "stalled" // nothing can be delivered for now
	Resumed   Event = "resumed"
	Empty     Event = "empty" // the last operation has been answered
)

// Notice reports an event.
type Notice struct {
	Event Event
	Op    Op
	Err   error // why it was refused, or has stalled

	// What the server answered, by the kind of operation.
	Pushed client.Pushed
	Record client.Record
	Stored client.Stored
}

// ErrStalled wraps the cause for which Flush left operations waiting.
var ErrStalled = errors.New("the outbox is waiting for the server")

// Flush delivers what waits, in order, until none is left or the server cannot be
// reached; then the error is [ErrStalled]. A refusal is a [Notice], not an error.
func (o *Outbox) Flush(ctx context.Context) error {
	unlock, err := durable.Lock(ctx, o.path("send.lock"))
	if err != nil {
		return err
	}
	defer unlock()
	for first := true; ; first = false {
		op, sentBefore, err := o.take(ctx)
		switch {
		case err != nil || op.ID == "" && first:
			return err
		case op.ID == "":
			return o.opts.Notify(Notice{Event: Empty})
		}
		if first && !o.stalled.Load() && time.Since(op.QueuedAt) > MaxAge {
			if err := o.opts.Notify(Notice{Event: Overdue, Op: op}); err != nil {
				return err
			}
		}
		n, err := o.try(ctx, op)
		if err != nil {
			return err
		} else if n.Err != nil && n.Event != Refused {
			return o.stall(ctx, n, sentBefore)
		}
		if o.stalled.Swap(false) {
			if err := o.opts.Notify(Notice{Event: Resumed}); err != nil {
				return err
			}
		}
		if err := o.settle(ctx, n); err != nil {
			return err
		}
	}
}

// maxFailures is how often an operation may fail on a server that is up.
const maxFailures = 10

// try sends an operation, and decides whether a failure is a refusal.
func (o *Outbox) try(ctx context.Context, op Op) (Notice, error) {
	// From the second failure on, one counts only if the server was up just before. Asking
	// afterwards would not do, since the operation may be what brings the server down.
	serverUp := true
	if op.Failures > 0 {
		_, err := o.api.Me(ctx)
		if client.IsTemporary(err) {
			return Notice{Op: op, Err: err}, nil
		}
		serverUp = err == nil
	}
	n := o.send(ctx, op)
	if refusal, ok := errors.AsType[*client.Error](n.Err); ok && isFinal(refusal) {
		n.Event, n.Op.Refusal = Refused, refusal
		return n, nil
	}
	if !serverUp || ctx.Err() != nil || !mayBeOwnFault(n.Err) {
		return n, nil //nolint:nilerr // the notice carries it
	}
	if n.Op.Failures++; n.Op.Failures < maxFailures {
		return n, o.locked(ctx, func() error { return o.write(n.Op) })
	}
	refusal := &client.Error{Status: http.StatusUnprocessableEntity, Code: problem.CodeLimitReached, Message: fmt.Sprintf(
		"it failed %d times while the server was answering other requests, so it is set aside in the outbox, and may or may not have arrived; the last failure was: %v",
		maxFailures, n.Err)}
	n.Event, n.Op.Refusal, n.Err = Refused, refusal, refusal
	return n, nil
}

// mayBeOwnFault reports whether a failure may come from what was sent: the server broke
// down over it or hung up, or a proxy would not pass it. A server that says that it is busy is believed.
func mayBeOwnFault(err error) bool {
	if e, ok := errors.AsType[*client.Error](err); ok {
		return !slices.Contains([]int{http.StatusUnauthorized, http.StatusTooManyRequests, http.StatusServiceUnavailable}, e.Status)
	}
	return client.IsTemporary(err) && !neverLeft(err)
}

func neverLeft(err error) bool {
	network, ok := errors.AsType[*net.OpError](err)
	return ok && network.Op == "dial"
}

// isFinal reports whether a refusal is about the operation, and not about the
// moment or the login, which would be no reason to give up someone's work.
func isFinal(e *client.Error) bool {
	return problem.IsRefusal(e.Status, e.Code) && e.Status != http.StatusUnauthorized
}

// take returns the oldest waiting operation, marked as sent, and whether it was before.
func (o *Outbox) take(ctx context.Context) (op Op, sentBefore bool, err error) {
	err = o.locked(ctx, func() error {
		names, err := o.names(waiting)
		if err != nil || len(names) == 0 {
			return err
		}
		if op, err = o.read(names[0]); err != nil || op.Sent {
			sentBefore = true
			return err
		}
		op.Sent = true
		return o.write(op)
	})
	return op, sentBefore, err
}

func (o *Outbox) stall(ctx context.Context, n Notice, sentBefore bool) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if !client.IsTemporary(n.Err) && client.Code(n.Err) == "" { // the fault is here, not there
		return fmt.Errorf("%s: %w", n.Op, n.Err)
	}
	var err error
	if neverLeft(n.Err) && !sentBefore {
		n.Op.Sent = false // it never left, so it may still coalesce
		err = o.locked(ctx, func() error { return o.write(n.Op) })
	}
	if n.Event = Stalled; !o.stalled.Swap(true) {
		err = errors.Join(err, o.opts.Notify(n))
	}
	return cmp.Or(err, fmt.Errorf("%w: %w", ErrStalled, n.Err))
}

func (o *Outbox) send(ctx context.Context, op Op) Notice {
	n := Notice{Event: Delivered, Op: op}
	ctx = client.WithIdempotencyKey(ctx, op.ID)
	switch {
	case op.isPush():
		n.Pushed, n.Err = o.sendPush(ctx, op)
	case op.Kind == Record && op.Verb == Create:
		n.Record, n.Err = o.api.CreateRecord(ctx, op.Record)
	case op.recreates():
		n.Record, n.Err = o.api.RecreateRecord(ctx, op.Record, op.IfVersion)
	case op.Kind == Record && op.Verb == Update:
		n.Record, n.Err = o.api.PatchRecord(ctx, op.Target, op.Body, op.IfVersion)
	case op.Kind == Record:
		n.Err = o.api.DeleteRecord(ctx, op.Target, op.IfVersion)
	case op.Verb == Create:
		n.Stored, n.Err = o.api.PutValue(ctx, op.Namespace, op.Target, op.Body, client.Absent)
	case op.Verb == Update:
		n.Stored, n.Err = o.api.PutValue(ctx, op.Namespace, op.Target, op.Body, op.IfMatch)
	default:
		// An update that it replaced may have been the one to make the key.
		if n.Err = o.api.DeleteValue(ctx, op.Namespace, op.Target, op.IfMatch); client.Code(n.Err) == client.CodeNotFound {
			n.Err = nil
		}
	}
	return n
}

func (o *Outbox) sendPush(ctx context.Context, op Op) (client.Pushed, error) {
	f, err := os.Open(o.ContentPath(op))
	if err != nil {
		return client.Pushed{}, err
	}
	defer f.Close()
	if op.Push.Content = f; o.opts.Progress != nil {
		op.Push.OnProgress = o.opts.Progress(op)
	}
	if o.opts.Base != nil {
		if base, err := os.Open(o.opts.Base(op)); err == nil {
			defer base.Close()
			op.Push.Base = base
		}
	}
	if op.Kind == Revision {
		return o.api.Commit(ctx, op.Target, op.Push)
	}
	return o.api.Checkpoint(ctx, op.Target, op.Push)
}

// settle acts on the server's answer, and only then takes the operation out of the queue.
func (o *Outbox) settle(ctx context.Context, n Notice) error {
	op := n.Op
	if n.Event == Refused {
		if err := o.rollBack(op); err != nil {
			return err
		}
	}
	if err := o.opts.Notify(n); err != nil {
		return err
	}
	return o.locked(context.WithoutCancel(ctx), func() error {
		if n.Event == Delivered || op.Refusal.CheckpointID != "" { // the server has it
			return errors.Join(o.remember(n), o.remove(op))
		}
		if err := o.write(op); err != nil {
			return err
		}
		return durable.Rename(o.path(op.name), o.path(strings.TrimSuffix(op.name, waiting)+refused))
	})
}

const (
	firstWait   = 200 * time.Millisecond
	longestWait = 30 * time.Second
	// idleCheck finds operations that another process added and could not send.
	idleCheck = 5 * time.Second
)

// backoff returns the wait after so many failures: 200, 400, 800 ms and onward, with jitter.
func backoff(failures int) time.Duration {
	d := min(firstWait<<min(failures-1, 10), longestWait)
	return d + rand.N(d/4)
}

// Wake has Run try at once, as when the network is known to be back.
func (o *Outbox) Wake() {
	select {
	case o.added <- struct{}{}:
	default:
	}
}

// Run delivers operations as they come until ctx ends, or the disk fails.
func (o *Outbox) Run(ctx context.Context) error {
	for failures := 0; ; {
		pause := idleCheck
		switch err := o.Flush(ctx); {
		case errors.Is(err, ErrStalled):
			failures++
			pause = backoff(failures)
		case err != nil:
			return err
		default:
			failures = 0
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-o.added:
		case <-time.After(pause):
		}
	}
}
