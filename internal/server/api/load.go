package api

import (
	"context"
	"net/http"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/budget"
)

// freeJSON is the largest body that is not charged to the budget. One of an
// [Op.Inline] route is read before its sender is known.
const freeJSON = 16 << 10

var errOverloaded = problem.New(http.StatusServiceUnavailable, problem.CodeUnavailable, "this node has more work than it can take; try again shortly")

// enter counts a request, until Leave. Past the limit, requests are refused at once,
// so that a burst or a slow database cannot use up the node's memory.
func (c *Call) enter() error {
	if c.counted = true; c.router.requests.Add(1) > int64(c.router.MaxRequests) && c.op.Role != Anyone {
		return errOverloaded
	}
	return nil
}

// Leave takes a request out of the count. The router does so at its end; a stream, at its start.
func (c *Call) Leave() {
	if c.counted {
		c.router.requests.Add(-1)
	}
	c.counted = false
}

// metered returns a context whose charges go to the request's memory.
func (c *Call) metered(ctx context.Context) context.Context {
	if c.meter.Hold == nil {
		c.meter.Hold = c.Memory
	}
	return budget.WithMeter(ctx, &c.meter)
}
