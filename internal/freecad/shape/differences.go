package shape

import (
	"cmp"
	"slices"
)

// maxRounds limits how often boxes that meet are joined. If some still meet after that, all are joined.
const maxRounds = 16

// Differences returns boxes, apart from each other, that together hold all material
// that was added or removed. An element of before that meets none is still in after,
// with the same parameters unless it is straight or flat.
//
// What changed on a surface is bounded by pieces of edges that are new, are gone, or
// now lie between other surfaces. On a plane, cylinder, cone or extrusion the box of
// those pieces holds it. A face on any other surface counts whole if it has such a piece.
func Differences(before, after *Shape) []Box {
	work := budgetFor(before, after)
	boxes := joined(append(missing(before, after, work), missing(after, before, work)...), work)

	// An element can keep its points and still be lost to FreeCAD, with other parameters.
	known := newTree(boxes)
	for _, e := range slices.Concat(before.elements[edge], before.elements[face]) {
		covered := false
		for range known.meeting(e.bounds(), work) {
			covered = true
			break
		}
		if !covered && len(after.matches(e, work)) == 0 {
			boxes = append(boxes, e.bounds())
		}
	}
	if boxes = joined(boxes, work); !work.kept() {
		return []Box{before.bounds().union(after.bounds())}
	}
	return boxes
}

func (s *Shape) bounds() Box {
	return s.trees[vertex]().box.union(s.trees[edge]().box).union(s.trees[face]().box)
}

// missing returns boxes for what s has and other has not.
func missing(s, other *Shape, work *budget) (boxes []Box) {
	for _, v := range s.elements[vertex] {
		if len(other.matches(v, work)) == 0 {
			boxes = append(boxes, v.bounds())
		}
	}
	changed := make([]bool, len(s.elements[face]))
	for _, e := range s.elements[edge] {
		pieces := missingPieces(e, other, work)
		boxes = append(boxes, pieces...)
		for _, f := range e.users {
			changed[f.index] = changed[f.index] || len(pieces) > 0
		}
	}
	for i, f := range s.elements[face] {
		if changed[i] && !f.carrier.ruled() || len(f.parts) == 0 && len(other.matches(f, work)) == 0 {
			boxes = append(boxes, f.bounds())
		}
	}
	return boxes
}

// missingPieces returns the boxes of the pieces of an edge along which other has
// no edge between the same surfaces.
func missingPieces(e *element, other *Shape, work *budget) (boxes []Box) {
	g := e.geometry()
	if e.degenerate {
		return nil
	}
	if g == nil {
		return []Box{e.bounds()}
	}
	var kept []span
	for o := range other.around(e, work) {
		if sameCarrier(e, o, work) && pairOff(e.users, o.users, work, sameCarrier) {
			kept = append(kept, shared(e, o)...)
		}
	}
	slices.SortFunc(kept, func(a, b span) int { return cmp.Compare(a.from, b.from) })
	from := e.span.from
	for _, next := range append(kept, span{e.span.to, e.span.to}) {
		if gap := (span{from, next.from}); g.hasLength(gap) && work.spend(g.weight()/64) {
			boxes = append(boxes, g.curveBox(gap).grown(e.tolerance).orEverywhere())
		}
		from = max(from, next.to)
	}
	return boxes
}

// joined replaces boxes that meet by one that holds them, until none meet.
func joined(boxes []Box, work *budget) []Box {
	for range maxRounds {
		index, taken := newTree(boxes), make([]bool, len(boxes))
		var clusters []Box
		for i, cluster := range boxes {
			if taken[i] {
				continue
			}
			taken[i] = true
			for grew := true; grew; {
				searched := cluster
				for j := range index.meeting(searched, work) {
					if !taken[j] {
						taken[j], cluster = true, cluster.union(boxes[j])
					}
				}
				grew = cluster != searched
			}
			clusters = append(clusters, cluster)
		}
		if len(clusters) == len(boxes) {
			return clusters
		}
		boxes = clusters
	}
	return []Box{newTree(boxes).box}
}
