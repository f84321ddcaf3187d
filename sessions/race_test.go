package sessions_test

import (
	"fmt"
	"slices"
	"sync"
	"testing"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// race runs the calls at once.
func race(calls ...func() Reply) []Reply {
	replies, start := make([]Reply, len(calls)), make(chan struct{})
	var wg sync.WaitGroup
	for i, call := range calls {
		wg.Go(func() { <-start; replies[i] = call() })
	}
	close(start)
	wg.Wait()
	return replies
}

func Test64ClientsRaceAcrossTwoNodes(t *testing.T) {
	a, first, _ := bracket(t)
	nodes := []*Node{a, a.Sibling()}
	var clients []*User
	for i := range 64 {
		clients = append(clients, first.At(fmt.Sprint("pc", i)).On(nodes[i%2]))
	}
	for name, objects := range map[string][]string{"one object": {"Sketch"}, "no object_id": {""}, "both": {"Sketch", "", ""}} {
		for range 3 {
			var calls []func() Reply
			for i, c := range clients {
				calls = append(calls, func() Reply { return c.Acquire(part, "sketch", objects[i%len(objects)]) })
			}
			var winners, named []string
			for _, r := range race(calls...) {
				if r.Status == 200 {
					winners = append(winners, r.Text("session_id"))
				} else {
					named = append(named, r.Fails(409, "hard_interference").Text("holder.session_id"))
				}
			}
			if len(winners) != 1 {
				t.Fatalf("%s: %d winners", name, len(winners))
			}
			Equal(t, slices.Compact(named), winners)
			first.Do("DELETE " + sessionPath(winners[0])).Is(204)
		}
	}
}

func TestOfTwoRacingOverlapsOneIsWarned(t *testing.T) {
	n, first, second := bracket(t)
	second = second.On(n.Sibling())
	for _, pair := range [][2]func() Reply{
		{
			func() Reply { return first.Acquire(part, "sketch", "Sketch") },
			func() Reply { return second.Acquire(part, "sketch", "Sketch001") },
		},
		{ // with no object_id
			func() Reply { return first.Acquire(part, "partdesign", "", "Pad", "Pocket") },
			func() Reply { return second.Acquire(part, "assembly", "", "Pocket") },
		},
	} {
		for range 40 {
			replies := race(pair[0], pair[1])
			verdicts := []string{replies[0].Text("interference"), replies[1].Text("interference")}
			slices.Sort(verdicts)
			Equal(t, verdicts, []string{"none", "soft"})
			first.Do("DELETE " + sessionPath(replies[0].Text("session_id"))).Is(204)
			second.Do("DELETE " + sessionPath(replies[1].Text("session_id"))).Is(204)
		}
	}
}

func TestALockOnOneNodeIsAnnouncedOnTheOther(t *testing.T) {
	a, first, second := bracket(t)
	second = second.On(a.Sibling())
	events := second.Listen(part)
	id := first.Hold(part, "sketch", "Sketch")
	second.Acquire(part, "sketch", "Sketch").Fails(409, "hard_interference")
	events.Expect("edit.session_acquired", `{"session_id": %q}`, id)
}

func TestDeletingAWorkstationRacesWithItsLocks(t *testing.T) {
	n, first, _ := bracket(t)
	for i := range 30 {
		doomed := first.At(fmt.Sprint("doomed", i))
		doomed.Hold(part, "sketch", "Sketch002")
		replies := race(
			func() Reply { return doomed.Acquire(part, "sketch", "Sketch") },
			func() Reply { return doomed.Do("DELETE /api/workstations/" + doomed.Station) })
		if replies[1].Is(204); replies[0].Status != 200 {
			replies[0].Fails(404, "not_found", "workstation")
		}
		Equal(t, n.Count("edit_sessions"), 0)
	}
}

// A large batch numbers its own events, and a small one leaves that to the journal.
func TestABurstOfLocksIsHeardWholeAndInOrderOnAnotherNode(t *testing.T) {
	a, first, second := bracket(t)
	second.Hold(part, "sketch", "Sketch")
	events := second.On(a.Sibling()).Listen()
	const locks = 60
	var calls []func() Reply
	for i := range locks {
		calls = append(calls, func() Reply { return first.Acquire(part, "sketch", fmt.Sprint("Extra", i), "Pocket") })
	}
	race(calls...)
	for range locks {
		events.Expect("edit.session_acquired", `{"interference": "soft"}`)
		events.Expect("edit.interference_detected", `{"conflict": {"shared_nodes": ["Pocket"]}}`)
	}
	Equal(t, a.Count(`streams s WHERE last_seq <> (SELECT count(*) FROM journal WHERE stream = s.name)`), 0)
	Equal(t, a.Count(`journal_bounds WHERE head = (SELECT count(*) FROM journal)`), 1)
}
