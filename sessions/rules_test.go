package sessions

import (
	"slices"
	"strings"
	"testing"
)

// on returns a lock from "workstation level object cone…". An object of * is the whole level.
func on(it *item, text string) *lock {
	f := strings.Fields(text)
	return &lock{item: it, id: text, workstationID: f[0], accountID: f[0], target: target{f[1], strings.Trim(f[2], "*")}, cone: newCone(f[3:])}
}

func TestWhoGetsALock(t *testing.T) {
	for _, c := range []struct {
		held, reserved, want string
		verdict              verdict
	}{
		{held: "a sketch S", want: "b sketch S", verdict: held},
		{held: "a sketch S", want: "b sketch *", verdict: held},
		{held: "a sketch *", want: "b sketch S", verdict: held},
		{held: "a sketch *", want: "b sketch *", verdict: held},
		{held: "a sketch S", want: "b sketch T", verdict: granted},
		{held: "a sketch S", want: "b partdesign S", verdict: granted},
		{held: "a sketch *", want: "b assembly *", verdict: granted},
		{held: "a sketch S", want: "a sketch S", verdict: renewed},
		{held: "a sketch S", want: "a sketch *", verdict: granted},
		{reserved: "a sketch S", want: "b sketch *", verdict: reserved},
		{reserved: "a sketch S", want: "b sketch T", verdict: granted},
		{reserved: "a sketch S", want: "a sketch S", verdict: granted},
		{held: "b sketch S", reserved: "a sketch *", want: "b sketch S", verdict: renewed},
	} {
		it := &item{}
		if c.held != "" {
			it.locks = []*lock{on(it, c.held)}
		}
		if c.reserved != "" {
			it.reservations = []*lock{on(it, c.reserved)}
		}
		if got, _ := it.decide(on(it, c.want)); got != c.verdict {
			t.Errorf("%+v: got the verdict %d", c, got)
		}
	}
}

func TestWhoIsWarned(t *testing.T) {
	part, assembly := &item{id: "part"}, &item{id: "assembly"}
	for _, c := range []struct {
		a, b   *lock
		warned bool
		shared []string
	}{
		{on(part, "a sketch S S Pad Hole"), on(part, "b partdesign P Hole P Pad Pad"), true, []string{"Hole", "Pad"}},
		{on(part, "a sketch S S Pad"), on(part, "b sketch T T Hole"), false, nil},
		{on(part, "a sketch S S Pad"), on(part, "a sketch T T Pad"), false, nil},
		{on(part, "a sketch S S Pad"), on(part, "b sketch T"), true, nil},
		{on(part, "a sketch S S Pad"), on(part, "b assembly T"), false, nil},
		{on(part, "a sketch S S"), on(assembly, "b assembly T T"), true, nil},
		{on(part, "a sketch S"), on(assembly, "a assembly T"), false, nil},
	} {
		for _, pair := range [][2]*lock{{c.a, c.b}, {c.b, c.a}} {
			if shared, warned := pair[0].overlaps(pair[1]); warned != c.warned || !slices.Equal(shared, c.shared) {
				t.Errorf("%s beside %s: got %v, %v", pair[0].id, pair[1].id, warned, shared)
			}
		}
	}
}
