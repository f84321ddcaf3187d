package checkpoints

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"

	"github.com/dustin/go-humanize"

	"github.com/interlock-cad/interlock/internal/freecad/meter"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/budget"
)

// withFiles does work on files within the node's limits. A [meter.LimitError] says
// which one the work would pass. All that the work took is given back afterwards, but for its result.
//
// How much memory work needs shows only as it goes. If more is not to be had while
// it holds some, it gives all back, waits for twice as much, and is done again.
func (s *Service) withFiles(ctx context.Context, c *api.Call, work func(*openFiles) error) error {
	done, err := s.turns.take(ctx, c.ID)
	if err != nil {
		return err
	}
	defer done()
	memory := c.Memory()
	before, most := memory.Held(), memory.Room()
	giveBack := func() { memory.Give(memory.Held() - before) }
	defer giveBack()

	for ahead := int64(0); ; {
		if err := memory.Take(ctx, ahead); err != nil {
			return err
		}
		var needed int64
		d := &openFiles{Service: s, meter: meter.New(ctx, func(bytes int64) error {
			if needed+bytes > most {
				return meter.LimitError(fmt.Sprintf("it needs more than %s of memory, which is what the server's limits.memory leaves for one request",
					humanize.IBytes(uint64(most))))
			}
			needed += bytes
			return memory.Take(ctx, needed-(memory.Held()-before))
		})}
		err := d.meter.Run(func() error {
			defer d.close()
			return work(d)
		})
		if !errors.Is(err, budget.ErrBusy) || ahead == most {
			before += d.result
			return err
		}
		giveBack()
		ahead = min(2*max(ahead, needed), most)
	}
}

// pastLimit returns the limit that stopped some work on files, if one did.
func pastLimit(err error) (meter.LimitError, bool) { return errors.AsType[meter.LimitError](err) }

// turns lets each user work on as many files at once as there are processors. So
// one user's many requests wait for each other, and nobody else waits for them.
type turns struct {
	mu    sync.Mutex
	users map[string]*userTurns
}

type userTurns struct {
	running  chan struct{}
	requests int // that run or wait
}

func (t *turns) take(ctx context.Context, user string) (done func(), err error) {
	u := t.count(user, 1)
	select {
	case u.running <- struct{}{}:
		return func() { <-u.running; t.count(user, -1) }, nil
	case <-ctx.Done():
		t.count(user, -1)
		return nil, ctx.Err()
	}
}

func (t *turns) count(user string, requests int) *userTurns {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.users == nil {
		t.users = map[string]*userTurns{}
	}
	u := t.users[user]
	if u == nil {
		u = &userTurns{running: make(chan struct{}, runtime.GOMAXPROCS(0))}
		t.users[user] = u
	}
	if u.requests += requests; u.requests == 0 {
		delete(t.users, user)
	}
	return u
}
