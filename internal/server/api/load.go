package api

import (
	"io"
	"net/http"
	"sync/atomic"

	"github.com/interlock-cad/interlock/internal/problem"
)

const (
	freeJSON   = 16 << 10  // of each request
	jsonBudget = 128 << 20 // for the rest, of all requests together; parsed, it takes several times that
)

var errOverloaded = problem.New(http.StatusServiceUnavailable, problem.CodeUnavailable, "this node has more work than it can take; try again shortly")

// load is what a node has in hand. Past its bounds, requests are refused at once, so
// that a burst or a slow database cannot use up its memory.
type load struct{ requests, json atomic.Int64 }

// enter counts a request, until Leave.
func (c *Call) enter() error {
	if c.counted = true; c.router.load.requests.Add(1) > int64(c.router.MaxRequests) && c.op.Role != Anyone {
		return errOverloaded
	}
	return nil
}

// Leave takes a request out of the load. The router does so at its end; a stream, at its start.
func (c *Call) Leave() {
	if c.counted {
		c.router.load.requests.Add(-1)
	}
	c.router.load.json.Add(-max(0, c.jsonRead-freeJSON))
	c.counted, c.jsonRead = false, 0
}

// budgeted charges the JSON that a request reads to the node's budget.
type budgeted struct {
	io.Reader
	call *Call
}

func (b budgeted) Read(p []byte) (int, error) {
	n, err := b.Reader.Read(p)
	c := b.call
	charged := max(0, c.jsonRead-freeJSON)
	c.jsonRead += int64(n)
	if more := max(0, c.jsonRead-freeJSON) - charged; more > 0 && c.router.load.json.Add(more) > jsonBudget {
		return n, errOverloaded
	}
	return n, err
}
