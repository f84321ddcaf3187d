// Package meter bounds the memory and the time that work on files may take, and
// stops it when its caller has gone.
//
// What is read with a Meter carries it, and the few methods through which all work on a
// document passes count on it. So a loop that is slow on some odd file ends at the
// limit, whether or not its author thought of that file.
//
//   - Memory is counted before it is allocated, or in pieces that the input bounds.
//   - Work is counted in steps of about a nanosecond, not by the clock, so the same files
//     always get the same answer. The steps allowed grow linearly with the input.
//   - A Meter stops work by a panic, which [Meter.Run] turns into an error. What was read with
//     a Meter is used only inside Run, and by one goroutine.
//   - A nil Meter counts nothing and stops nothing.
package meter

import (
	"context"
	"fmt"
)

const (
	baseSteps    = 3_000_000_000
	stepsPerByte = 100
	maxSteps     = 30_000_000_000

	pollSteps  = 1 << 18 // between two looks at the context
	leastBytes = 1 << 20 // that are reserved at a time
)

// LimitError says which limit some work would pass.
type LimitError string

func (e LimitError) Error() string { return string(e) }

// Meter counts the work of one request.
type Meter struct {
	callerGone func() error
	reserve    func(bytes int64) error

	kept, scratch, reserved int64

	steps, allowed int64
	untilPoll      int
}

// New returns a Meter that calls reserve for more memory. An error from it stops the work.
func New(ctx context.Context, reserve func(bytes int64) error) *Meter {
	return &Meter{callerGone: ctx.Err, reserve: reserve, allowed: baseSteps, untilPoll: pollSteps}
}

type stop struct{ cause error }

// Run does some work. If m stops it, the error is a [LimitError], the context's, or one from reserve.
func (m *Meter) Run(work func() error) (err error) {
	defer func() {
		switch r := recover().(type) {
		case nil:
		case stop:
			err = r.cause
		default:
			panic(r)
		}
	}()
	return work()
}

// Input allows the steps that so many more bytes of input may take.
func (m *Meter) Input(bytes int) {
	if m != nil {
		m.allowed = min(maxSteps, m.allowed+stepsPerByte*int64(bytes))
	}
}

// Step counts work.
func (m *Meter) Step(steps int) {
	if m != nil {
		if m.untilPoll -= steps; m.untilPoll < 0 {
			m.poll()
		}
	}
}

// Steps returns the work that has been counted.
func (m *Meter) Steps() int64 { return m.steps + int64(pollSteps-m.untilPoll) }

func (m *Meter) poll() {
	m.steps, m.untilPoll = m.Steps(), pollSteps
	if err := m.callerGone(); err != nil {
		panic(stop{err})
	}
	if m.steps > m.allowed {
		panic(stop{LimitError(fmt.Sprintf("it takes more than %.1f billion steps of work, the limit for files of this size", float64(m.allowed)/1e9))})
	}
}

// Keep counts memory that stays in use until the work ends.
func (m *Meter) Keep(bytes int) {
	if m != nil {
		m.need(m.kept + int64(bytes) + m.scratch)
		m.kept += int64(bytes)
	}
}

// Scratch counts memory that is soon garbage. Only the largest such piece counts.
func (m *Meter) Scratch(bytes int) {
	if m != nil && int64(bytes) > m.scratch {
		m.need(m.kept + int64(bytes))
		m.scratch = int64(bytes)
	}
}

func (m *Meter) need(total int64) {
	if total > m.reserved {
		more := max(total-m.reserved, leastBytes)
		if err := m.reserve(more); err != nil {
			panic(stop{err})
		}
		m.reserved += more
	}
}

// Kept returns the memory that has been counted by [Meter.Keep].
func (m *Meter) Kept() int64 {
	if m == nil {
		return 0
	}
	return m.kept
}

// Forget says that all that was kept since [Meter.Kept] returned the given figure is garbage.
func (m *Meter) Forget(kept int64) {
	if m != nil {
		m.kept = kept
	}
}
