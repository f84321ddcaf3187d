//go:build linux

package faults_test

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// fault breaks something, by way of the given node if it needs one.
type fault struct {
	name  string
	start func(*node) (heal func())
}

// faults returns the kinds of fault, in groups. No two of one group overlap.
func (c *cluster) faults() (ofPostgres, ofNodes, ofWires []fault) {
	t := c.t
	restart := func(p *postgres) func() { p.kill(); return p.start }
	ofPostgres = []fault{
		{"kill -9 Postgres", func(*node) func() { return restart(c.primary) }},
		{"kill -9 the standby", func(*node) func() { return restart(c.standby) }},
		{"kill -9 Postgres and promote the standby", func(*node) func() {
			c.primary.kill()
			c.primary, c.standby = c.standby, c.primary
			Equal(t, c.primary.says(`SELECT pg_promote()`), true)
			return func() { c.standby.follow(c.primary) }
		}},
	}
	ofNodes = []fault{
		{"kill -9 a node", func(n *node) func() { c.report(n); n.End(syscall.SIGKILL); return n.start }},
		{"freeze a node", func(n *node) func() {
			Check(t, n.Process.Process.Signal(syscall.SIGSTOP))
			return func() { Check(t, n.Process.Process.Signal(syscall.SIGCONT)) }
		}},
		{"fail the object store", func(*node) func() { return c.store.fail("before") }},
		{"fail the object store after it has acted", func(*node) func() { return c.store.fail("after") }},
	}
	if c.primary.disk.mounted {
		ofNodes = append(ofNodes, fault{"fill a node's disk", func(n *node) func() { return n.disk.fill(t) }})
		ofPostgres = append(ofPostgres, fault{"fill Postgres's disk", func(*node) func() {
			empty := c.primary.disk.fill(t)
			return func() {
				if empty(); !c.primary.isUp() { // it gives up if it cannot write its log
					restart(c.primary)()
				}
			}
		}})
	} else {
		t.Run("full disks", func(t *testing.T) { Missing(t, "the right to mount") })
	}
	for _, how := range slices.Sorted(maps.Keys(spoilers)) {
		for _, to := range slices.Sorted(maps.Keys(c.nodes[0].wires)) {
			ofWires = append(ofWires, fault{how + " the wire between a node and " + to, func(n *node) func() {
				var heals []func()
				for _, w := range n.wires[to] {
					heals = append(heals, w.spoil(t, how))
				}
				return all(heals)
			}})
		}
	}
	return ofPostgres, ofNodes, ofWires
}

func all(steps []func()) func() {
	return func() {
		for _, step := range steps {
			step()
		}
	}
}

// torment causes a number of faults, up to three at a time. Each kind comes once before any
// comes again. After each lot it waits for recovered.
func (c *cluster) torment(rng *rand.Rand, count int, recovered func()) {
	ofPostgres, ofNodes, ofWires := c.faults()
	groups, decks := [][]fault{ofWires, ofPostgres, ofNodes}, make([][]fault, 3) // in the order of healing
	for done := 0; done < count; {
		var heals []func()
		var names []string
		for i, group := range slices.Backward(groups) {
			if done == count || rng.Float64() > []float64{0.8, 0.35, 0.45}[i] {
				continue
			}
			if len(decks[i]) == 0 {
				decks[i] = slices.Clone(group)
				rng.Shuffle(len(group), func(a, b int) { decks[i][a], decks[i][b] = decks[i][b], decks[i][a] })
			}
			f := decks[i][0]
			heals, names = slices.Insert(heals, 0, f.start(c.nodes[rng.IntN(len(c.nodes))])), append(names, f.name)
			decks[i], done = decks[i][1:], done+1
		}
		if heals == nil {
			continue
		}
		lasting := time.Duration(100+rng.IntN(700)) * time.Millisecond
		if rng.IntN(8) == 0 {
			lasting += 2 * attemptTimeout // so that clients give up, and try elsewhere
		}
		c.t.Logf("%d: %s, for %v", done, strings.Join(names, "; "), lasting)
		time.Sleep(lasting)
		all(heals)()
		Eventually(c.t, "the standby is in step", c.primary.hasStandby)
		recovered()
	}
}

// report logs the errors that a node could not put down to an outage.
func (c *cluster) report(n *node) {
	for _, line := range n.Printed() {
		if strings.Contains(line, "status=500") || strings.Contains(line, "panic") {
			c.t.Log(line)
		}
	}
}
