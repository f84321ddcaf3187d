package budget

import (
	"cmp"
	"os"
	"runtime/debug"
	"slices"
	"sync"
)

// Budget is a number of bytes. A nil Budget has no limit.
type Budget struct {
	total, perUser, perHold int64

	mu      sync.Mutex
	all     usage
	passed  int64 // bytes that were given ahead of the first in line, and are still held
	users   map[string]*user
	waiting []*request
	turn    uint64
}

type usage struct {
	held   int64
	parked int64 // the part whose holders wait for more
}

type user struct {
	usage
	holds int    // that have bytes or wait for some
	turn  uint64 // the lowest is served first
}

// request is a hold's wait for more bytes.
type request struct {
	hold    *Hold
	bytes   int64
	granted chan struct{}
}

// New returns a Budget of total bytes.
func New(total int64) *Budget {
	return &Budget{total: total, perUser: total - total/8, perHold: total - total/4, users: map[string]*user{}}
}

// LimitRuntime makes the garbage collector keep the process near a budget of total
// bytes, with room for garbage and for what is not counted. GOMEMLIMIT overrides it.
func LimitRuntime(total int64) {
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(total + max(total/2, 256<<20))
	}
}

// Held returns the bytes that are taken now.
func (b *Budget) Held() int64 {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.all.held
}

func (b *Budget) fits(u *user, n int64) bool {
	return b.all.held+n <= b.total && u.held+n <= b.perUser
}

// reachable reports whether a waiting hold would fit once all who do not wait have finished.
func (b *Budget) reachable(r *request) bool {
	return b.all.parked+r.bytes <= b.total && r.hold.user.parked+r.bytes <= b.perUser
}

func (b *Budget) add(h *Hold, n int64) {
	h.held += n
	h.user.held += n
	b.all.held += n
}

func (b *Budget) park(h *Hold, n int64) {
	h.user.parked += n
	b.all.parked += n
}

// serve grants every request whose turn has come.
func (b *Budget) serve() {
	slices.SortStableFunc(b.waiting, func(x, y *request) int { return cmp.Compare(x.hold.user.turn, y.hold.user.turn) })
	var first *request
	b.waiting = slices.DeleteFunc(b.waiting, func(r *request) bool {
		h := r.hold
		switch {
		case !b.fits(h.user, r.bytes):
			if first == nil && b.reachable(r) {
				first = r
			}
			return false
		case first != nil:
			if b.all.parked+b.passed+r.bytes+first.bytes > b.total {
				return false
			}
			h.passed += r.bytes
			b.passed += r.bytes
		default:
			b.turn++
			h.user.turn = b.turn
		}
		b.park(h, -h.held)
		b.add(h, r.bytes)
		close(r.granted)
		return true
	})
}

func (b *Budget) join(h *Hold) {
	if h.user != nil {
		return
	}
	if h.user = b.users[h.name]; h.user == nil {
		b.turn++
		h.user = &user{turn: b.turn}
		b.users[h.name] = h.user
	}
	h.user.holds++
}

// leave forgets a hold that has nothing.
func (b *Budget) leave(h *Hold) {
	if h.user == nil || h.held > 0 {
		return
	}
	if h.user.holds--; h.user.holds == 0 {
		delete(b.users, h.name)
	}
	h.user = nil
}
