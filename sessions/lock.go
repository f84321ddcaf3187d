package sessions

import (
	"cmp"
	"slices"
	"time"

	"github.com/interlock-cad/interlock/internal/server/db"
)

// lock is a session as the rules see it, or a reservation for one.
type lock struct {
	target
	id   string
	item *item
	cone *cone // nil if there is none to be had

	accountID, user            string
	workstationID, workstation string
	fence                      int64
	acquiredAt, reservedUntil  time.Time
}

func (l *lock) holder() Holder {
	return Holder{l.id, l.user, l.workstation, l.level, db.Null(l.object), l.acquiredAt}
}

// cone is an object and all that lies downstream of it.
type cone struct {
	nodes  []string
	bytes  int
	sorted []string // made on first use
}

func newCone(nodes []string) *cone {
	if len(nodes) == 0 {
		return nil
	}
	c := &cone{nodes: nodes}
	for _, node := range nodes {
		c.bytes += len(node) + 1
	}
	return c
}

// maxConeBytes bounds the cones of one item's locks together, since a decision has them all in memory.
// A lock whose cone does not fit counts as having none.
const maxConeBytes = 16 << 20

func (it *item) hasRoomFor(c *cone) bool {
	total := c.bytes
	for _, l := range it.locks {
		if l.cone != nil {
			total += l.cone.bytes
		}
	}
	return total <= maxConeBytes
}

func (c *cone) set() []string {
	if c.sorted == nil {
		c.sorted = slices.Compact(slices.Sorted(slices.Values(c.nodes)))
	}
	return c.sorted
}

// intersect returns the nodes that are in both cones, in order.
func (c *cone) intersect(other *cone) (shared []string) {
	few, many := c.set(), other.set()
	if len(few) > len(many) {
		few, many = many, few
	}
	for _, node := range few {
		if _, found := slices.BinarySearch(many, node); found {
			shared = append(shared, node)
		}
	}
	return shared
}

// item is an item with its locks, as of one version.
type item struct {
	id, partNumber string
	readers        []string
	locks          []*lock // oldest first
	version, fence int64

	// These are known only of an item that a request has named.
	complete     bool
	writers      []string
	head         string
	reservations []*lock
	cones        map[string]*cone  // from its graph, by object
	unknown      map[string]string // a warning for each object that its graph lacks
	assemblyIDs  []string          // of all that use it, at any depth
	parts        map[string]*item  // of all that it uses, those with locks, by id
}

func (it *item) lock(id string) *lock {
	if i := slices.IndexFunc(it.locks, func(l *lock) bool { return l.id == id }); i >= 0 {
		return it.locks[i]
	}
	return nil
}

// surroundings is a complete item with the assemblies above it: all that a decision about it depends on.
type surroundings struct {
	*item
	assemblies []*item
}

// neighbours returns the locks that one on the item may overlap: the item's own, and then those on linked items.
func (s surroundings) neighbours() []*lock {
	var linked []*lock
	for _, assembly := range s.assemblies {
		linked = append(linked, assembly.locks...)
	}
	for id, part := range s.parts {
		if !slices.Contains(s.assemblyIDs, id) { // files may link to each other
			linked = append(linked, part.locks...)
		}
	}
	slices.SortFunc(linked, func(a, b *lock) int { return cmp.Compare(a.id, b.id) })
	return slices.Concat(s.locks, linked)
}

// setLocks changes the item's locks, also as the assemblies know them.
func (s surroundings) setLocks(locks []*lock) {
	s.locks = locks
	for _, assembly := range s.assemblies {
		if len(locks) == 0 {
			delete(assembly.parts, s.id)
		} else {
			assembly.parts[s.id] = s.item
		}
	}
}

func overlap(a, b []string) bool {
	return slices.ContainsFunc(a, func(principal string) bool { return slices.Contains(b, principal) })
}
