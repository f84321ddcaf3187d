package sketch

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// Clash is why two edits cannot both be kept, and what each state has of the thing in question.
type Clash struct{ Reason, Base, Ours, Theirs string }

// Winner is the side for which clashes are settled.
type Winner int

// With Nobody, clashes are returned.
const (
	Nobody Winner = iota
	Ours
	Theirs
)

// Merged is a sketch with both sides' edits.
type Merged struct {
	Properties []*document.Property // those of [Properties] that it has
	Bindings   []*document.Element
	External   []Origin // for each link of ExternalGeometry
	Lost       []Edit   // what the loser gave up
}

// Origin says which side's link an external link is. One that both have is ours.
type Origin struct {
	Theirs bool
	Index  int
}

// Merge combines two edits of a sketch. With a winner it returns no clashes: each
// is settled for the winner, and the loser's other edits are merged where they can be.
func Merge(was, mine, yours State, winner Winner) (Merged, []Clash) {
	switch {
	case sameText(was, yours) || sameText(mine, yours):
		return whole(mine, ours), nil
	case sameText(was, mine):
		return whole(yours, theirs), nil
	}
	m := newMerger([3]*sketch{read(was), read(mine), read(yours)}, int(winner))
	for range maxRounds {
		if m.try() {
			merged := m.write()
			merged.Lost = m.lost()
			return merged, nil
		}
		if winner != Ours && winner != Theirs {
			return Merged{}, m.clashes
		}
		if !m.progress {
			break
		}
	}
	merged, won := whole(m.in[winner].State, m.winner), map[Edit]bool{}
	for _, edit := range m.from[winner].edits() {
		won[edit] = true
	}
	all := m.from[other(m.winner)].edits()
	if merged.Lost = slices.DeleteFunc(slices.Clone(all), func(e Edit) bool { return won[e] }); len(merged.Lost) == 0 {
		merged.Lost = all // they only read alike
	}
	return merged, nil
}

func whole(s State, side int) Merged {
	merged := Merged{Bindings: s.Bindings}
	for _, name := range Properties {
		if p := s.Object.Prop(name); p != nil {
			merged.Properties = append(merged.Properties, p)
		}
	}
	for i := range s.list("ExternalGeometry") {
		merged.External = append(merged.External, Origin{side == theirs, i})
	}
	return merged
}

type merger struct {
	in     [3]*sketch
	from   [3]*comparison // of the base with each side
	motion [3][]motion    // of each side's coordinates
	winner int

	links, curves, constraints slots

	// These are of the present try.
	out            *sketch
	outCurves      []*slot
	outConstraints []*slot
	origins        []Origin
	clashes        []Clash
	overruled      []*slot // curves in which the winner is to have the say
	yielded        map[*part]bool
	progress       bool // something more was settled
}

func newMerger(in [3]*sketch, winner int) *merger {
	m := &merger{in: in, winner: winner}
	for _, side := range sides {
		m.from[side] = align(in[base], in[side])
		s := in[side].system()
		m.motion[side] = make([]motion, len(s.x))
		for _, p := range s.parts {
			for i, motion := range m.from[side].motions(p) {
				m.motion[side][p.unknowns[i]] = motion
			}
		}
	}
	a, b := m.from[ours], m.from[theirs]
	m.links = join(a.links, b.links, func(side, i int) string { return "=" + in[side].links[i].key })
	m.curves = join(a.curves, b.curves, func(side, i int) string {
		c := in[side].curves[i]
		if c.link != absent {
			nth, _ := slices.BinarySearch(in[side].links[c.link].curves, i)
			return strconv.Itoa(m.links.of[side][c.link]) + " " + strconv.Itoa(nth)
		}
		return c.use() + " " + c.place() + " " + c.form
	})
	m.constraints = join(a.constraints, b.constraints, func(side, i int) string {
		return in[side].constraints[i].signature(m.curves.of[side])
	})
	return m
}

// try builds the merged sketch, and reports whether it met no clash. Each step
// needs the ones before it to have met none.
func (m *merger) try() bool {
	m.out, m.clashes, m.progress = &sketch{named: map[string]int{}, meter: m.in[base].meter}, nil, false
	m.outCurves, m.outConstraints, m.origins, m.overruled, m.yielded = nil, nil, nil, nil, map[*part]bool{}
	for _, step := range []func(){
		m.checkDamage, m.checkDeletions, m.checkCuts,
		m.mergeGeometry, m.mergeConstraints, m.mergeBindings, m.place, m.checkProfile,
	} {
		if step(); len(m.clashes) > 0 {
			m.overrule(m.overruled)
			return false
		}
	}
	return true
}

// maxClashes is the most that are reported.
const maxClashes = 20

func (m *merger) clash(reason string, phrase func(state int) string) {
	if len(m.clashes) < maxClashes {
		if c := (Clash{reason, phrase(base), phrase(ours), phrase(theirs)}); !slices.Contains(m.clashes, c) {
			m.clashes = append(m.clashes, c)
		}
	}
}

func (m *merger) curveClash(s *slot, reason string) {
	title := cmp.Or(m.curve(s, base), m.curve(s, ours), m.curve(s, theirs)).title()
	m.clash(title+" "+reason, func(state int) string { return m.curve(s, state).phrase() })
}

func (m *merger) constraintClash(s *slot, reason string) {
	title := cmp.Or(m.constraint(s, base), m.constraint(s, ours), m.constraint(s, theirs)).title()
	m.clash(title+" "+reason, func(state int) string { return m.constraint(s, state).phrase() })
}

func (m *merger) checkDamage() {
	if m.in[ours].damaged || m.in[theirs].damaged {
		m.clash("the sketch has a constraint or an expression on something that it lacks", func(int) string { return "" })
	}
}
