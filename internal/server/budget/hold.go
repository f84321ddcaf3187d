package budget

import (
	"context"
	"math"
	"net/http"
	"slices"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/interlock-cad/interlock/internal/problem"
)

// maxWait bounds the wait of a request that has no deadline of its own.
const maxWait = 45 * time.Second

// ErrBusy says that the bytes are not to be had now. Giving back all and asking again may help.
var ErrBusy = problem.New(http.StatusServiceUnavailable, problem.CodeUnavailable,
	"the server's memory for requests (limits.memory) is in use; try again shortly")

// Hold is the bytes that one request has. It is for one goroutine at a time.
type Hold struct {
	budget *Budget
	name   string

	user   *user
	held   int64
	passed int64
}

// For returns an empty Hold that counts toward the named user's share.
func (b *Budget) For(user string) *Hold { return &Hold{budget: b, name: user} }

// Held returns the bytes that h has.
func (h *Hold) Held() int64 { return h.held }

// Room returns the most that h could still take.
func (h *Hold) Room() int64 {
	if h.budget == nil {
		return math.MaxInt64
	}
	return h.budget.perHold - h.held
}

// Take waits for n more bytes. If n is more than [Hold.Room], the error is too_large and
// names the limit. The others are [ErrBusy] and the context's. After an error h has what it had.
func (h *Hold) Take(ctx context.Context, n int64) error {
	b := h.budget
	if b == nil || n <= 0 {
		return nil
	}
	if n > h.Room() {
		return problem.TooLarge("this needs about %s of memory, and the server gives one request at most %s, three quarters of limits.memory",
			humanize.IBytes(uint64(h.held)+uint64(n)), humanize.IBytes(uint64(b.perHold)))
	}
	r, err := h.ask(n)
	if r == nil {
		return err
	}
	timer := time.NewTimer(maxWait)
	defer timer.Stop()
	select {
	case <-r.granted:
		return nil
	case <-ctx.Done():
		return h.withdraw(r, ctx.Err())
	case <-timer.C:
		return h.withdraw(r, ErrBusy)
	}
}

// ask takes n bytes, or returns the request to wait for.
func (h *Hold) ask(n int64) (*request, error) {
	b := h.budget
	b.mu.Lock()
	defer b.mu.Unlock()
	b.join(h)
	if len(b.waiting) == 0 && b.fits(h.user, n) {
		b.add(h, n)
		return nil, nil
	}
	r := &request{hold: h, bytes: n, granted: make(chan struct{})}
	if b.park(h, h.held); h.held > 0 && !b.reachable(r) {
		b.park(h, -h.held)
		return nil, ErrBusy
	}
	b.waiting = append(b.waiting, r)
	b.serve()
	return r, nil
}

// withdraw ends a wait with err, unless the bytes have just been granted.
func (h *Hold) withdraw(r *request, err error) error {
	b := h.budget
	b.mu.Lock()
	defer b.mu.Unlock()
	i := slices.Index(b.waiting, r)
	if i < 0 {
		return nil
	}
	b.waiting = slices.Delete(b.waiting, i, i+1)
	b.park(h, -h.held)
	b.leave(h)
	b.serve()
	return err
}

// Give returns n bytes, or all that h has if that is less.
func (h *Hold) Give(n int64) {
	if n = min(n, h.held); n <= 0 {
		return
	}
	b := h.budget
	b.mu.Lock()
	defer b.mu.Unlock()
	b.add(h, -n)
	passed := min(n, h.passed)
	h.passed -= passed
	b.passed -= passed
	b.leave(h)
	b.serve()
}

// Release returns all that h has. It may be used again.
func (h *Hold) Release() { h.Give(h.held) }
