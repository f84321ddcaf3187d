package sketch

import "slices"

// pairing says which item of one list is which of another.
type pairing struct{ forth, back []int }

func newPairing(was, now int) pairing {
	return pairing{slices.Repeat([]int{absent}, was), slices.Repeat([]int{absent}, now)}
}

func (p pairing) pair(was, now int) { p.forth[was], p.back[now] = now, was }

// pairByKey pairs, in order, the items still single that have the same key. "" is no key.
func (p pairing) pairByKey(was, now func(int) string) {
	waiting := map[string][]int{}
	for i, j := range p.forth {
		if j == absent {
			if key := was(i); key != "" {
				waiting[key] = append(waiting[key], i)
			}
		}
	}
	for j, i := range p.back {
		if i == absent && len(waiting) > 0 {
			if key := now(j); len(waiting[key]) > 0 {
				p.pair(waiting[key][0], j)
				waiting[key] = waiting[key][1:]
			}
		}
	}
}

// comparison is two states of a sketch, aligned.
type comparison struct {
	was, now                   *sketch
	curves, links, constraints pairing
	doubtful                   []bool // for each curve of was: another pairing is nearly as likely
}

func align(was, now *sketch) *comparison {
	c := &comparison{
		was: was, now: now, doubtful: make([]bool, len(was.curves)),
		curves:      newPairing(len(was.curves), len(now.curves)),
		links:       newPairing(len(was.links), len(now.links)),
		constraints: newPairing(len(was.constraints), len(now.constraints)),
	}
	c.alignOwn()
	c.alignExternal()
	c.alignConstraints()
	return c
}

func (c *comparison) alignConstraints() {
	was, now := c.was.constraints, c.now.constraints
	for i := range min(len(was), len(now)) {
		a, b := was[i], now[i]
		if a.kind != b.kind || a.name != b.name || a.role != b.role || !slices.EqualFunc(a.on, b.on, func(a, b target) bool {
			return a == b && a.curve == absent || a.part == b.part && a.curve != absent && b.curve != absent && c.curves.forth[a.curve] == b.curve
		}) {
			break
		}
		c.constraints.pair(i, i)
	}
	named := func(k *constraint, renumbered []int) string {
		if signature := k.signature(renumbered); signature != "" {
			return signature + " " + k.name
		}
		return ""
	}
	c.constraints.pairByKey(func(i int) string { return named(was[i], c.curves.forth) }, func(j int) string { return named(now[j], nil) })
	c.constraints.pairByKey(func(i int) string { return was[i].signature(c.curves.forth) }, func(j int) string { return now[j].signature(nil) })
}

func (c *comparison) alignExternal() {
	c.links.pairByKey(func(i int) string { return "=" + c.was.links[i].key }, func(j int) string { return "=" + c.now.links[j].key })
	for i, j := range c.links.forth {
		if j != absent && len(c.was.links[i].curves) == len(c.now.links[j].curves) {
			for k, curve := range c.was.links[i].curves {
				c.curves.pair(curve, c.now.links[j].curves[k])
			}
		}
	}
	// The rest have been detached from their links, or are what is left of a face whose outline changed.
	byID := map[int]int{}
	for i, was := range c.was.curves {
		if was.external && was.id != 0 && c.curves.forth[i] == absent {
			byID[was.id] = i
		}
	}
	for j, now := range c.now.curves {
		if i, ok := byID[now.id]; ok && now.external && c.curves.back[j] == absent {
			was := c.was.curves[i]
			if was.kind == now.kind && (now.link == absent || was.link != absent && c.links.forth[was.link] == now.link) {
				c.curves.pair(i, j)
				delete(byID, now.id)
			}
		}
	}
}
