package sessions_test

import (
	"slices"
	"testing"

	"github.com/interlock-cad/interlock/client"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// machine returns editors of a machine that uses a gearbox, which uses a shaft: two on
// one node, whose locks share batches, and one on another.
func machine(t *testing.T) (first, near, far *User) {
	t.Parallel()
	n := Start(t)
	first, near, far = n.Editor("first"), n.Editor("near"), n.Editor("far").On(n.Sibling())
	var uses []string
	for _, item := range []string{"shaft", "gearbox", "machine"} {
		first.NewItem(item)
		first.Push(item, Assembly(t, uses...), `{"filename": "%s.FCStd"}`, item).Is(200)
		uses = []string{item + ".FCStd"}
	}
	return first, near, far
}

func unlock(u *User, item, session string) Reply {
	return u.Do("DELETE " + ItemPath(item) + "/edit-session/" + session)
}

func TestOfTwoWhoRaceForAPartAndItsAssemblyOneIsWarned(t *testing.T) {
	first, near, far := machine(t)
	for _, second := range []*User{near, far} {
		for _, item := range slices.Repeat([]string{"shaft", "gearbox"}, 20) {
			replies := race(
				func() Reply { return first.Acquire("machine", "assembly", "") },
				func() Reply { return second.Acquire(item, "sketch", "") })
			verdicts := []string{replies[0].Text("interference"), replies[1].Text("interference")}
			slices.Sort(verdicts)
			Equal(t, verdicts, []string{"none", "soft"})
			unlock(first, "machine", replies[0].Text("session_id")).Is(204)
			unlock(second, item, replies[1].Text("session_id")).Is(204)
		}
	}
}

func TestAWarningOfALockThatIsJustEndingIsTakenBack(t *testing.T) {
	first, _, far := machine(t)
	events := first.Listen("machine")
	for range 60 {
		ending := far.Hold("shaft", "sketch", "")
		replies := race(
			func() Reply { return first.Acquire("machine", "assembly", "") },
			func() Reply { return unlock(far, "shaft", ending) })
		replies[1].Is(204)
		resolved := slices.ContainsFunc(events.Drain(), func(e client.Event) bool { return e.Type == "edit.interference_resolved" })
		if replies[0].Text("interference") == "soft" && !resolved {
			t.Fatal("the machine's holder was warned of a lock that has ended, and not told of its end")
		}
		unlock(first, "machine", replies[0].Text("session_id")).Is(204)
	}
}

func TestHoldersAreToldWhateverJoinsOrPartsThem(t *testing.T) {
	t.Parallel()
	n := Start(t)
	first, second := n.Editor("first"), n.Editor("second")
	for _, item := range []string{"shaft", "gearbox", "machine"} {
		first.NewItem(item, "P")
	}
	first.Push("shaft", Assembly(t), `{"filename": "stock/shaft.FCStd"}`).Is(200)
	first.Push("machine", Assembly(t, "gearbox.FCStd"), `{"filename": "machine.FCStd"}`).Is(200)
	first.Hold("machine", "assembly", "")
	second.Hold("shaft", "sketch", "")
	events := first.Listen()
	const joined, parted = "edit.interference_detected", "edit.interference_resolved"
	told := func(want string) {
		t.Helper()
		var got []string
		for _, e := range events.Drain() {
			if e.Type == joined || e.Type == parted {
				got = append(got, e.Type)
			}
		}
		Equal(t, got, []string{want})
	}

	first.Push("gearbox", Assembly(t, "shaft.FCStd"), `{"filename": "gearbox.FCStd"}`).Is(200)
	told(joined)
	first.Do("PUT /api/items/shaft", `{"projects": ["Q"]}`).Is(200)
	told(parted)
	first.Do("PUT /api/items/shaft", `{"projects": ["P"]}`).Is(200)
	told(joined)
	first.Push("gearbox", Assembly(t, "shaft.FCStd"), `{"filename": "transmission.FCStd"}`).Is(200)
	told(parted)
}
