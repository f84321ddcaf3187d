package budget

import (
	"context"
	"errors"
)

const (
	free  = 64 << 10  // of each request, so that a small one never touches the budget
	chunk = 256 << 10 // taken ahead, so that a list does not ask for each row
)

// Meter charges a request's hold for memory whose size is learnt on the way, as with
// rows. It travels in a context; in one that has none, nothing is charged.
//
// A charge never waits, since its caller may have a database connection that those
// who hold the memory need. It fails, and [Retry] waits and begins the work again.
type Meter struct {
	Hold func() *Hold

	used, taken int64
	reserved    int64 // what Retry has waited for, and keeps until its work ends
}

type meterKey struct{}

// WithMeter returns a context whose charges go to m.
func WithMeter(ctx context.Context, m *Meter) context.Context {
	return context.WithValue(ctx, meterKey{}, m)
}

func meterOf(ctx context.Context) *Meter {
	m, _ := ctx.Value(meterKey{}).(*Meter)
	return m
}

// shortage is the failure of a charge that would have brought a meter to need.
type shortage struct{ need int64 }

func (shortage) Error() string { return ErrBusy.Error() }
func (shortage) Unwrap() error { return ErrBusy }

// Charge counts n more bytes, or fails at once with [ErrBusy] or too_large.
func Charge(ctx context.Context, n int64) error {
	m := meterOf(ctx)
	if m == nil {
		return nil
	}
	if lack := m.used + n - free - m.taken; lack > 0 {
		h := m.Hold()
		if lack > h.Room() {
			return h.Take(ctx, lack) // which refuses it, and names the limit
		}
		lack = min(lack+chunk, h.Room())
		if !h.takeNow(lack) {
			return shortage{m.used + n}
		}
		m.taken += lack
	}
	m.used += n
	return nil
}

// takeNow takes n bytes if that needs no wait.
func (h *Hold) takeNow(n int64) bool {
	if h.budget == nil {
		return true
	}
	r, err := h.ask(n)
	if r != nil {
		err = h.withdraw(r, ErrBusy)
	}
	return err == nil
}

// Scope returns a function that undoes the charges made from now until it is called.
func Scope(ctx context.Context) (end func()) {
	m := meterOf(ctx)
	if m == nil {
		return func() {}
	}
	mark := m.used
	return func() { m.rewind(mark) }
}

func (m *Meter) rewind(mark int64) {
	m.used = mark
	if spare := m.taken - max(m.used-free, m.reserved, 0); spare > 0 {
		m.Hold().Give(spare)
		m.taken -= spare
	}
}

// Retry runs work. Whenever that fails on a charge, it waits for twice what the work had
// come to need, and runs it again. The caller must have no transaction or rows open.
func Retry(ctx context.Context, work func() error) error {
	m := meterOf(ctx)
	if m == nil {
		return work()
	}
	mark, reserved := m.used, m.reserved
	defer func() { m.reserved = reserved }()
	for {
		err := work()
		short, ok := errors.AsType[shortage](err)
		if !ok {
			return err
		}
		m.reserved = reserved
		m.rewind(mark)
		more := min(2*short.need-mark-m.taken, m.Hold().Room())
		if err := m.Hold().Take(ctx, more); err != nil {
			return err
		}
		m.taken += more
		m.reserved = m.taken
	}
}

// Await is [Charge] that waits. The caller must have no transaction or rows open.
func Await(ctx context.Context, n int64) error {
	m := meterOf(ctx)
	if m == nil {
		return nil
	}
	if lack := m.used + n - free - m.taken; lack > 0 {
		if err := m.Hold().Take(ctx, lack); err != nil {
			return err
		}
		m.taken += lack
	}
	m.used += n
	return nil
}
