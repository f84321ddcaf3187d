package sketch

import "slices"

// Renamed returns the constraints that kept their identity and changed their
// name, from old to new. One that lost its name has "" for the new.
func Renamed(was, now State) map[string]string {
	renamed := map[string]string{}
	if sameText(was, now) {
		return renamed
	}
	c := align(read(was), read(now))
	for i, j := range c.constraints.forth {
		if old := c.was.constraints[i].name; j != absent && old != "" && old != c.now.constraints[j].name {
			renamed[old] = c.now.constraints[j].name
		}
	}
	return renamed
}

// Follow returns where the constraint at index in was stands in now. It returns
// false if the constraint is gone, or might be one of several.
func Follow(was, now State, index int) (int, bool) {
	if index < 0 || index >= len(was.list("Constraints")) {
		return 0, false
	}
	if sameText(was, now) {
		return index, true
	}
	c := align(read(was), read(now))
	k, paired := c.was.constraints[index], c.constraints.forth[index]
	if j, ok := c.now.named[k.name]; ok && (paired == absent || paired == j) {
		return j, true
	}
	// A merge gives theirs' new curves other numbers and ids, and leaves them where they were.
	twins := c.twins(k)
	switch {
	case paired != absent && slices.Contains(twins, paired):
		return paired, true
	case len(twins) == 1 && c.constraints.back[twins[0]] == absent:
		return twins[0], true
	}
	doubtful := slices.ContainsFunc(k.on, func(t target) bool { return t.curve != absent && c.doubtful[t.curve] })
	return max(0, paired), paired != absent && !doubtful
}

// twins returns the constraints of now that ask the same as k, of curves in the same places.
func (c *comparison) twins(k *constraint) (found []int) {
	for j, now := range c.now.constraints {
		if now.kind == k.kind && !far(now.value-k.value) && slices.EqualFunc(k.on, now.on, func(a, b target) bool {
			was, now := item(c.was.curves, a.curve), item(c.now.curves, b.curve)
			return a.part == b.part && (was == now || was != nil && now != nil && was.lies(now))
		}) {
			found = append(found, j)
		}
	}
	return found
}

// SameTopology reports whether two states draw the same curves, in the same
// order and joined in the same way, so that only sizes differ.
func SameTopology(was, now State) bool {
	if sameText(was, now) {
		return true
	}
	c := align(read(was), read(now))
	before, after := c.was.profile(), c.now.profile()
	return slices.EqualFunc(before, after, func(i, j int) bool {
		was, now := c.was.curves[i], c.now.curves[j]
		return c.curves.forth[i] == j && was.kind == now.kind && len(was.at) == len(now.at)
	}) && slices.Equal(c.was.joints(before), c.now.joints(after)) &&
		!c.was.rejoined(c.constraints.forth) && !c.now.rejoined(c.constraints.back)
}

// rejoined reports whether a constraint that has no partner is on an end of a
// drawn curve, where the curve's coordinates do not say where its ends are.
func (s *sketch) rejoined(partners []int) bool {
	for i, c := range s.constraints {
		if partners[i] == absent && !c.dimension() && slices.ContainsFunc(c.on, func(t target) bool {
			curve := item(s.curves, t.curve)
			return curve != nil && curve.drawn() && !curve.known() && (t.part == start || t.part == end)
		}) {
			return true
		}
	}
	return false
}
