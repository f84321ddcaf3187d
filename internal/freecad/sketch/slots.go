package sketch

import "slices"

// The three states of a merge. The sides have the numbers of Ours and Theirs.
const (
	base = iota
	ours
	theirs
)

var sides = [...]int{ours, theirs}

func other(side int) int { return ours + theirs - side }

// aspect is a set of things that can be said of a curve, a constraint or a link.
type aspect uint8

const (
	itsName aspect = 1 << iota
	itsSetting
	itsForm
	itsPlace
	itsExistence
	everything = itsName | itsSetting | itsForm | itsPlace | itsExistence
)

// slot is one curve, constraint or link, through the three states.
type slot struct {
	in      [3]int // its index in each
	out     int    // and in the merged sketch
	settled aspect // what the winner decides
}

func (s *slot) has(state int) bool { return s.in[state] != absent }

// slots are in the order of the merged sketch: ours', with those that it deleted
// where they stood, and then those that theirs added.
type slots struct {
	all []*slot
	of  [3][]int // for each state and each of its items, the index in all
}

func (l slots) at(state, i int) *slot { return l.all[l.of[state][i]] }

// join makes the slots for a list. Both sides added the same item if its key is the same.
func join(toOurs, toTheirs pairing, key func(side, i int) string) slots {
	twins := newPairing(len(toOurs.back), len(toTheirs.back))
	added := func(side int, back []int) func(int) string {
		return func(i int) string {
			if back[i] != absent {
				return ""
			}
			return key(side, i)
		}
	}
	twins.pairByKey(added(ours, toOurs.back), added(theirs, toTheirs.back))

	l := slots{of: [3][]int{slices.Clone(toOurs.forth), slices.Clone(toOurs.back), slices.Clone(toTheirs.back)}}
	add := func(in ...int) {
		for state, i := range in {
			if i != absent {
				l.of[state][i] = len(l.all)
			}
		}
		l.all = append(l.all, &slot{in: [3]int(in)})
	}
	addDeleted := func(i int) {
		for ; i < len(toOurs.forth) && toOurs.forth[i] == absent; i++ {
			add(i, absent, toTheirs.forth[i])
		}
	}
	addDeleted(0)
	for j, i := range toOurs.back {
		if i == absent {
			add(absent, j, twins.forth[j])
		} else {
			add(i, j, toTheirs.forth[i])
			addDeleted(i + 1)
		}
	}
	for k, i := range toTheirs.back {
		if i == absent && twins.back[k] == absent {
			add(absent, absent, k)
		}
	}
	return l
}

// kept reports whether the merged sketch has an item.
func (m *merger) kept(s *slot) bool {
	if s.settled&itsExistence != 0 {
		return s.has(m.winner)
	}
	return !s.has(base) || s.has(ours) && s.has(theirs)
}

// choose returns the side that has the say in an aspect of a kept item, given
// whether each side changed it. It returns false if they differ, and both did.
func (m *merger) choose(s *slot, a aspect, changed func(side int) bool, differ func() bool) (side int, ok bool) {
	switch {
	case !s.has(ours):
		return theirs, true
	case !s.has(theirs):
		return ours, true
	case s.settled&a != 0:
		return m.winner, true
	case s.has(base) && !changed(theirs):
		return ours, true
	case s.has(base) && !changed(ours):
		return theirs, true
	}
	return ours, !differ()
}

// settle gives the winner the say in an aspect of an item.
func (m *merger) settle(s *slot, a aspect) {
	m.progress = m.progress || s.settled|a != s.settled
	s.settled |= a
}

func (m *merger) curve(s *slot, state int) *curve { return item(m.in[state].curves, s.in[state]) }

func (m *merger) constraint(s *slot, state int) *constraint {
	return item(m.in[state].constraints, s.in[state])
}
