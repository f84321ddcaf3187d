package sessions_test

import (
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/interlock-cad/interlock/client"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// held is a session in the model, which states the interference rules in Go.
type held struct {
	id, level, object string
	station           int
	sent              []string
}

type model struct {
	edges map[string][]string // has every node of the graph as a key
	live  []held
}

// cone returns nil if there is none to be had.
func (m *model) cone(s held) []string {
	if len(s.sent) > 0 {
		return slices.DeleteFunc(append(slices.Clone(s.sent), s.object), func(key string) bool { return key == "" })
	}
	if _, known := m.edges[s.object]; !known {
		return nil
	}
	cone := []string{s.object}
	for i := 0; i < len(cone); i++ {
		cone = append(cone, m.edges[cone[i]]...)
	}
	return cone
}

func (m *model) blocker(want held) int {
	return slices.IndexFunc(m.live, func(s held) bool {
		return s.station != want.station && s.level == want.level && (s.object == "" || want.object == "" || s.object == want.object)
	})
}

// warnings returns the nodes shared with each session that interferes softly.
func (m *model) warnings(mine held) map[string][]string {
	found := map[string][]string{}
	for _, other := range m.live {
		a, b := m.cone(mine), m.cone(other)
		shared := slices.DeleteFunc(slices.Clone(a), func(key string) bool { return !slices.Contains(b, key) })
		slices.Sort(shared)
		if other.station != mine.station && (len(shared) > 0 || (a == nil || b == nil) && mine.level == other.level) {
			found[other.id] = slices.Compact(shared)
		}
	}
	return found
}

func TestLocksAgreeWithTheModel(t *testing.T) {
	_, first, second := bracket(t)
	stations := []*User{first, first.At("laptop"), second}
	nodes := []string{"A", "B", "C", "D", "E"}
	var items int

	Property(t, 25, func(r *rapid.T) {
		items++
		ctx, part, m := t.Context(), fmt.Sprint("model-", items), &model{}
		first.NewItem(part)
		var fence int64

		acquire := func(r *rapid.T) {
			want := held{
				station: rapid.IntRange(0, 2).Draw(r, "station"),
				level:   rapid.SampledFrom([]string{"sketch", "partdesign"}).Draw(r, "level"),
				object:  rapid.SampledFrom(append([]string{"Unknown", ""}, nodes...)).Draw(r, "object"),
			}
			if rapid.IntRange(0, 3).Draw(r, "sends a cone") == 3 {
				want.sent = rapid.SliceOfN(rapid.SampledFrom(nodes), 1, 3).Draw(r, "cone")
			}
			u := stations[want.station]
			lock, err := u.Lock(ctx, part, client.Claim{WorkstationID: u.Station, Level: want.level, ObjectID: want.object, Cone: want.sent})
			if m.blocker(want) >= 0 {
				Equal(r, client.Code(err), "hard_interference")
				return
			}
			Check(r, err)
			if i := slices.IndexFunc(m.live, func(s held) bool {
				return s.station == want.station && s.level == want.level && s.object == want.object
			}); i >= 0 {
				want = m.live[i]
				Equal(r, lock.SessionID, want.id)
			} else {
				fence++
				Equal(r, lock.Fence, fence)
				want.id = lock.SessionID
				m.live = append(m.live, want)
			}
			got := map[string][]string{}
			for _, o := range lock.Overlaps {
				got[o.SessionID] = o.SharedNodes
			}
			Equal(r, got, m.warnings(want))
			Equal(r, lock.Interference == "soft", len(got) > 0)
		}
		r.Repeat(map[string]func(*rapid.T){
			"acquire": acquire, "acquire too": acquire, "and again": acquire,
			"release": func(r *rapid.T) {
				if len(m.live) == 0 {
					r.Skip()
				}
				i := rapid.IntRange(0, len(m.live)-1).Draw(r, "session")
				Check(r, stations[m.live[i].station].Unlock(ctx, part, m.live[i].id))
				m.live = slices.Delete(m.live, i, i+1)
			},
			"change the graph": func(r *rapid.T) {
				chains := slices.Clone(nodes)
				m.edges = map[string][]string{}
				for i, from := range nodes {
					m.edges[from] = nil
					for _, to := range nodes[i+1:] {
						if rapid.IntRange(0, 3).Draw(r, from+to) == 3 {
							m.edges[from], chains = append(m.edges[from], to), append(chains, from+">"+to)
						}
					}
				}
				first.Graph(part, chains...)
			},
		})
	})
}
