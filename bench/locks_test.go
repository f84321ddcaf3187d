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

// surroundings sets up what the given items' editors work among.
type surroundings func(b *testing.B, server *interlock, items []string)

func alone(*testing.B, *interlock, []string) {}

// colleagueOn has someone else hold a feature of each item.
func colleagueOn(feature string) surroundings {
	return func(b *testing.B, server *interlock, items []string) {
		claim := client.Claim{WorkstationID: Must(server.admin.RegisterWorkstation(b.Context(), "pc", "pc"))(b).ID, Level: "sketch", ObjectID: feature}
		for _, item := range items {
			Must(server.admin.Lock(b.Context(), item, claim))(b)
		}
	}
}

func oneAssembly(b *testing.B, server *interlock, items []string) {
	for _, item := range items {
		server.push(b, item, item, "a file that leaves the graph as it is")
	}
	Must(server.admin.CreateItem(b.Context(), "assembly", client.ItemDetails{}))(b)
	server.push(b, "assembly", "assembly.FCStd", Assembly(b, items...))
}

// lockers returns n clients of each system, each with a lock of its own. One
// listener on each system hears of every change.
func lockers(b *testing.B, n int, among surroundings) (ours, theirs []func() error) {
	ctx, server, baseline := b.Context(), startInterlock(b), startEtcd(b)
	items := make([]string, n)
	for i := range items {
		items[i] = fmt.Sprint("editor", i)
		mutex := concurrency.NewMutex(Must(concurrency.NewSession(baseline.connect(b)))(b), fmt.Sprint("/locks/", i))
		ours = append(ours, server.editor(b, items[i], 100))
		theirs = append(theirs, func() error { return cmp.Or(mutex.Lock(ctx), mutex.Unlock(ctx)) })
	}
	among(b, server, items)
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
	for _, c := range []struct {
		name    string
		clients int
		among   surroundings
	}{
		{"32-clients", 32, alone},
		{"256-clients", 256, alone},
		{"32-clients-in-shared-items", 32, colleagueOn("Feature5")},
		{"32-clients-that-overlap", 32, colleagueOn("Feature1")},
		{"32-clients-in-an-assembly", 32, oneAssembly},
	} {
		b.Run(c.name, func(b *testing.B) {
			ours, theirs := lockers(b, c.clients, c.among)
			compare(b, 5, "cycles/s", perSecond(b, ours), perSecond(b, theirs))
		})
	}
	b.Run("one-client", func(b *testing.B) {
		ours, theirs := lockers(b, 1, alone)
		compare(b, 5, "ms", medianTime(b, ours[0]), medianTime(b, theirs[0]))
	})
}

// BenchmarkLargeGraph locks in a graph of 10,000 nodes, against one of 100.
func BenchmarkLargeGraph(b *testing.B) {
	server := startInterlock(b)
	compare(b, 5, "ms", medianTime(b, server.editor(b, "large", 10_000)), medianTime(b, server.editor(b, "small", 100)))
}
