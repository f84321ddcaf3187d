package bench_test

import (
	"cmp"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/interlock-cad/interlock/internal/testkit"

	etcd "go.etcd.io/etcd/client/v3"

	"github.com/interlock-cad/interlock/client"
)

// audience records how long after a change was sent each listener heard of it.
type audience struct {
	sent    atomic.Pointer[time.Time]
	waiting sync.WaitGroup
	delays  [][]float64 // for each listener
}

func (a *audience) heard(listener int) {
	a.delays[listener] = append(a.delays[listener], time.Since(*a.sent.Load()).Seconds()*1000)
	a.waiting.Done()
}

// p99 makes changes, each after all have heard the last, and returns the 99th percentile of the delays.
func (a *audience) p99(b *testing.B, change func() error) float64 {
	for i := range 45 {
		if i == 5 { // warmed up
			clear(a.delays)
		}
		time.Sleep(100 * time.Millisecond)
		a.waiting.Add(len(a.delays))
		a.sent.Store(new(time.Now()))
		Check(b, change())
		a.waiting.Wait()
	}
	return quantile(slices.Concat(a.delays...), 0.99)
}

// BenchmarkDelivery times a change from its request to its listeners, each on a
// connection of its own, against etcd's watch. INTERLOCK_LISTENERS says how many.
func BenchmarkDelivery(b *testing.B) {
	for count := range strings.FieldsSeq(cmp.Or(os.Getenv("INTERLOCK_LISTENERS"), "1000 10000")) {
		n := Must(strconv.Atoi(count))(b)
		var baseline float64
		b.Run(fmt.Sprint(n, "-listeners/etcd"), func(b *testing.B) {
			server, a := startEtcd(b), &audience{delays: make([][]float64, n)}
			idle := server.Memory("VmRSS")
			for i := range n {
				changes := server.connect(b).Watch(b.Context(), "part", etcd.WithCreatedNotify())
				<-changes
				go func() {
					for change := range changes {
						for range change.Events {
							a.heard(i)
						}
					}
				}()
			}
			writer := server.connect(b)
			baseline = a.p99(b, func() error { _, err := writer.Put(b.Context(), "part", strings.Repeat("x", 200)); return err })
			b.ReportMetric(0, "ns/op")
			b.ReportMetric((server.Memory("VmRSS")-idle)/1e3/float64(n), "KB/listener")
		})
		b.Run(fmt.Sprint(n, "-listeners"), func(b *testing.B) {
			ctx, server, a := b.Context(), startInterlock(b), &audience{delays: make([][]float64, n)}
			Must(server.admin.CreateItem(ctx, "part", client.ItemDetails{}))(b)
			claim := client.Claim{WorkstationID: Must(server.admin.RegisterWorkstation(ctx, "writer", "writer"))(b).ID, Level: "sketch"}
			viewer, idle := Must(server.admin.CreateUser(ctx, "viewer", "viewer"))(b).Token, server.Memory("VmRSS")
			for i := range n {
				c := server.connect(b, viewer)
				station := Must(c.RegisterWorkstation(ctx, "pc", fmt.Sprint(i)))(b).ID
				events := Must(c.Events(ctx, client.Listen{WorkstationID: station, Items: []string{"part"}}))(b)
				go func() {
					for _, err := events.Next(); err == nil; _, err = events.Next() {
						a.heard(i)
					}
				}()
			}
			report(b, "p99-ms", a.p99(b, func() error {
				claim.ObjectID += "x"
				_, err := server.admin.Lock(ctx, "part", claim)
				return err
			}), baseline)
			b.ReportMetric((server.Memory("VmRSS")-idle)/1e3/float64(n), "KB/listener")
		})
	}
}

// BenchmarkHeartbeats counts the transactions that 10,000 workstations' heartbeats take, sent over five seconds.
func BenchmarkHeartbeats(b *testing.B) {
	ctx, server := b.Context(), startInterlock(b)
	c, stations := Must(client.New(server.url, server.token, client.WithHTTPClient(&http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 2000}})))(b), make([]string, 10_000)
	for i := range stations {
		stations[i] = Must(c.RegisterWorkstation(ctx, "pc", fmt.Sprint(i)))(b).ID
	}
	var all sync.WaitGroup
	start := time.Now()
	for i, id := range stations {
		time.Sleep(time.Until(start.Add(time.Duration(i) * 500 * time.Microsecond)))
		all.Go(func() {
			if err := c.Heartbeat(ctx, id); err != nil {
				b.Error(err)
			}
		})
	}
	all.Wait()
	var transactions, heard float64
	Check(b, server.database(b).QueryRow(ctx, `SELECT count(DISTINCT xmin::text), count(*) FROM workstations WHERE last_seen > $1`, start).Scan(&transactions, &heard))
	report(b, "transactions", transactions, heard)
}
