package batch_test

import (
	"context"
	"errors"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/interlock-cad/interlock/internal/server/batch"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

var errUnlucky = errors.New("unlucky")

// doubler takes a second for each batch, and fails one that has a 13.
type doubler struct {
	batch.Batcher[int, int]
	batches [][]int
	callers sync.WaitGroup
}

func newDoubler(gap time.Duration) *doubler {
	d := &doubler{}
	d.Gap, d.Work = gap, func(ctx context.Context, ins []int) (outs []int, err error) {
		d.batches = append(d.batches, ins)
		if time.Sleep(time.Second); slices.Contains(ins, 13) {
			return nil, errUnlucky
		}
		for _, in := range ins {
			outs = append(outs, 2*in)
		}
		return outs, ctx.Err()
	}
	return d
}

// ask makes calls in order, and returns once they are waiting.
func (d *doubler) ask(ctx context.Context, t *testing.T, want error, ins ...int) {
	for _, in := range ins {
		d.callers.Go(func() {
			if out, err := d.Do(ctx, in); !errors.Is(err, want) || err == nil && out != 2*in {
				t.Errorf("for %d got %d, %v; want the error %v", in, out, err, want)
			}
		})
		synctest.Wait()
	}
}

func TestCallsThatComeDuringABatchShareTheNext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d, start := newDoubler(0), time.Now()
		d.ask(t.Context(), t, nil, 1, 2, 3, 4)
		d.callers.Wait()
		d.ask(t.Context(), t, nil, 5)
		d.callers.Wait()
		Equal(t, d.batches, [][]int{{1}, {2, 3, 4}, {5}})
		Equal(t, time.Since(start), 3*time.Second)
	})
}

func TestAnErrorStaysInItsBatch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDoubler(0)
		d.ask(t.Context(), t, nil, 1)
		d.ask(t.Context(), t, errUnlucky, 12, 13)
		time.Sleep(1500 * time.Millisecond)
		d.ask(t.Context(), t, nil, 2)
		d.callers.Wait()
		Equal(t, d.batches, [][]int{{1}, {12, 13}, {2}})
	})
}

func TestACallerThatLeavesEndsOnlyWorkNotYetBegun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDoubler(0)
		leaving, leave := context.WithCancel(t.Context())
		d.ask(leaving, t, nil, 1)
		d.ask(leaving, t, context.Canceled, 2)
		d.ask(t.Context(), t, nil, 3)
		leave()
		d.callers.Wait()
		Equal(t, d.batches, [][]int{{1}, {3}})
	})
}

func TestAGapGathersCallsIntoBatchesOfBoundedSize(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDoubler(time.Minute)
		d.ask(t.Context(), t, nil, 1)
		d.callers.Wait()
		d.ask(t.Context(), t, nil, slices.Repeat([]int{2}, 2001)...)
		d.callers.Wait()
		Equal(t, d.batches, [][]int{{1}, slices.Repeat([]int{2}, 2000), {2}})
		time.Sleep(2 * time.Minute) // the last gap
	})
}
