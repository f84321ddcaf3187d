package bench_test

import (
	"cmp"
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"go.etcd.io/etcd/client/v3/concurrency"
	"golang.org/x/sync/errgroup"

	"github.com/interlock-cad/interlock/client"
	. "github.com/interlock-cad/interlock/internal/testkit"

	etcd "go.etcd.io/etcd/client/v3"
)

// lockers returns n clients of each system, each with a lock of its own. One
// listener on each system hears of every change.
func lockers(b *testing.B, n int, crowded bool) (ours, theirs []func() error) {
	ctx, server, baseline := b.Context(), startInterlock(b), startEtcd(b)
	for i := range n {
		mutex := concurrency.NewMutex(Must(concurrency.NewSession(baseline.connect(b)))(b), fmt.Sprint("/locks/", i))
		ours = append(ours, server.editor(b, fmt.Sprint("editor", i), 100))
		theirs = append(theirs, func() error { return cmp.Or(mutex.Lock(ctx), mutex.Unlock(ctx)) })
	}
	if crowded { // someone else holds another feature of each item
		claim := client.Claim{WorkstationID: Must(server.admin.RegisterWorkstation(ctx, "pc", "pc"))(b).ID, Level: "sketch", ObjectID: "Feature5"}
		for i := range n {
			Must(server.admin.Lock(ctx, fmt.Sprint("editor", i), claim))(b)
		}
	}
	events, changes := Must(server.admin.Events(ctx, client.Listen{AllItems: true}))(b), baseline.connect(b).Watch(ctx, "/locks/", etcd.WithPrefix())
	go func() {
		for err := error(nil); err == nil; {
			_, err = events.Next()
		}
	}()
	go func() {
		for open := true; open; {
			_, open = <-changes
		}
	}()
	return ours, theirs
}

func perSecond(b *testing.B, clients []func() error) func() float64 {
	return func() float64 {
		var cycles atomic.Int64
		var all errgroup.Group
		start := time.Now()
		for _, cycle := range clients {
			all.Go(func() (err error) {
				for ; err == nil && time.Since(start) < 2*time.Second; cycles.Add(1) {
					err = cycle()
				}
				return err
			})
		}
		Check(b, all.Wait())
		defer time.Sleep(200 * time.Millisecond) // what is left to do is not the other's to pay for
		return float64(cycles.Load()) / time.Since(start).Seconds()
	}
}

func medianTime(b *testing.B, work func() error) func() float64 {
	return func() float64 {
		times := make([]float64, 500)
		for i := range times {
			times[i] = milliseconds(b, work)()
		}
		return quantile(times, 0.5)
	}
}

// BenchmarkLocks takes and releases locks, against etcd's mutex.
func BenchmarkLocks(b *testing.B) {
	for _, n := range []int{32, 256} {
		b.Run(fmt.Sprint(n, "-clients"), func(b *testing.B) {
			ours, theirs := lockers(b, n, false)
			compare(b, 5, "cycles/s", perSecond(b, ours), perSecond(b, theirs))
		})
	}
	b.Run("32-clients-in-shared-items", func(b *testing.B) {
		ours, theirs := lockers(b, 32, true)
		compare(b, 5, "cycles/s", perSecond(b, ours), perSecond(b, theirs))
	})
	b.Run("one-client", func(b *testing.B) {
		ours, theirs := lockers(b, 1, false)
		compare(b, 5, "ms", medianTime(b, ours[0]), medianTime(b, theirs[0]))
	})
}

// BenchmarkLargeGraph locks in a graph of 10,000 nodes, against one of 100.
func BenchmarkLargeGraph(b *testing.B) {
	server := startInterlock(b)
	compare(b, 5, "ms", medianTime(b, server.editor(b, "large", 10_000)), medianTime(b, server.editor(b, "small", 100)))
}
