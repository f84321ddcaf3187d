// Package batch lets calls that arrive together share one piece of work, such as a commit.
package batch

import (
	"context"
	"sync"
	"time"
)

const (
	most    = 2000 // calls in one batch
	timeout = 15 * time.Second
)

// Batcher runs one batch at a time, of all the calls that came while the last one
// ran. So a call that comes alone waits for nothing.
type Batcher[In, Out any] struct {
	// Work returns an answer for each input, in order. An error is every call's.
	Work func(context.Context, []In) ([]Out, error)
	// Gap is a rest after each batch, for calls that can wait.
	Gap time.Duration

	mu      sync.Mutex
	waiting []*call[In, Out]
	busy    bool
}

type call[In, Out any] struct {
	in      In
	out     Out
	err     error
	dropped func() error // its caller has gone
	done    chan struct{}
}

// Do adds a call to the next batch, and returns its answer.
func (b *Batcher[In, Out]) Do(ctx context.Context, in In) (Out, error) {
	c := &call[In, Out]{in: in, dropped: ctx.Err, done: make(chan struct{})}
	b.mu.Lock()
	b.waiting = append(b.waiting, c)
	first := !b.busy
	b.busy = true
	b.mu.Unlock()

	// The first caller does the work itself, which saves waking another thread.
	if first {
		if b.run(b.take()); b.Gap > 0 || b.goesOn() {
			go b.drain()
		}
	}
	<-c.done
	return c.out, c.err
}

func (b *Batcher[In, Out]) drain() {
	for time.Sleep(b.Gap); b.goesOn(); time.Sleep(b.Gap) {
		b.run(b.take())
	}
}

// goesOn reports whether calls are waiting. If none is, the next to come is a first caller.
func (b *Batcher[In, Out]) goesOn() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.busy = len(b.waiting) > 0
	return b.busy
}

func (b *Batcher[In, Out]) take() (calls []*call[In, Out]) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for len(b.waiting) > 0 && len(calls) < most {
		c := b.waiting[0]
		b.waiting[0], b.waiting = nil, b.waiting[1:]
		if c.err = c.dropped(); c.err != nil {
			close(c.done)
		} else {
			calls = append(calls, c)
		}
	}
	return calls
}

func (b *Batcher[In, Out]) run(calls []*call[In, Out]) {
	if len(calls) == 0 {
		return
	}
	ins := make([]In, len(calls))
	for i, c := range calls {
		ins[i] = c.in
	}
	ctx, cancel := context.WithTimeout(context.Background(), timeout) // no one caller may end it
	defer cancel()
	outs, err := b.Work(ctx, ins)
	for i, c := range calls {
		if c.err = err; err == nil {
			c.out = outs[i]
		}
		close(c.done)
	}
}
