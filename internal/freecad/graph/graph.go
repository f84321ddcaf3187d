// Package graph derives what depends on what in a FreeCAD document, and a fingerprint of each object.
package graph

import (
	"slices"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// Graph is what can change what in a document. It has no cycles.
//
// FreeCAD has a body depend on all its members, which would make every cone in
// it overlap. Here the edge runs the other way, from a container to what it
// holds, so that a lock on a body meets the locks on its members and they do not
// meet each other through it. What uses a container depends on what is in it.
type Graph struct {
	Nodes []Node
	Edges []Edge
}

// Node is an object.
type Node struct {
	Name, Type, Label string
	Hash              string // of what its author set
}

// Edge runs from upstream to downstream.
type Edge struct {
	From, To string
	Kind     string
}

// The kinds of edge.
const (
	Contains   = "contains"
	Link       = "link"
	Expression = "expression"
)

// What a graph takes in memory on its way to a store, in bytes: for each edge, and for each byte of text.
const (
	edgeCost = 300
	textCost = 8
)

// Of derives d's feature graph.
func Of(d *document.Document) Graph {
	b := graphBuilder{doc: d, seen: map[[2]string]bool{}, members: map[string][]string{}, holds: map[[2]string]bool{}}
	type use struct {
		document.Reference
		user string
	}
	var uses []use
	r := document.Resolver{Doc: d}
	for _, o := range d.Objects {
		label := o.Label()
		d.Meter().Keep(textCost * (len(o.Name) + len(o.Kind) + len(label)))
		b.Nodes = append(b.Nodes, Node{o.Name, o.Kind, label, fingerprint(o)})
		for _, ref := range r.All(o) {
			switch {
			case d.ByName[ref.Object] == nil || ref.Object == o.Name:
			case o.Holds(ref):
				if b.add(o.Name, ref.Object, Contains) && ref.Via.Name != "Origin" {
					b.members[o.Name], b.holds[[2]string{o.Name, ref.Object}] = append(b.members[o.Name], ref.Object), true
				}
			default:
				d.Meter().Keep(edgeCost)
				uses = append(uses, use{ref, o.Name})
			}
		}
	}
	// The edges that matter least come last, and are the ones to go if there is a cycle.
	var doubtful []use
	for _, u := range uses {
		if u.Hidden() {
			doubtful = append(doubtful, u)
		} else {
			b.addUse(u.Reference, u.user)
		}
	}
	firm := len(b.Edges)
	for _, u := range doubtful {
		b.addUse(u.Reference, u.user)
	}
	b.breakCycles(firm)
	return b.Graph
}

type graphBuilder struct {
	Graph
	doc     *document.Document
	seen    map[[2]string]bool
	members map[string][]string
	holds   map[[2]string]bool  // the same as members
	results map[string][]string // made on demand by resultsOf
}

func (b *graphBuilder) add(from, to, kind string) bool {
	b.doc.Meter().Step(100)
	if from == to || b.seen[[2]string{from, to}] {
		return false
	}
	b.doc.Meter().Keep(edgeCost + 2*(len(from)+len(to)))
	b.seen[[2]string{from, to}], b.Edges = true, append(b.Edges, Edge{from, to, kind})
	return true
}

func (b *graphBuilder) addUse(ref document.Reference, user string) {
	kind := Link
	if ref.Member != nil {
		kind = Expression
	}
	if !b.add(ref.Object, user, kind) || kind == Expression && ref.Member[0] != "Shape" {
		return
	}
	results := b.resultsOf(ref.Object)
	if _, inside := slices.BinarySearch(results, user); !inside && !b.holds[[2]string{ref.Object, user}] && len(b.Edges) < document.MaxEdges/2 {
		for _, result := range results {
			b.add(result, user, kind)
		}
	}
}

// resultsOf returns the objects that make up a container's shape, sorted.
func (b *graphBuilder) resultsOf(name string) []string {
	if results, known := b.results[name]; known || len(b.members[name]) == 0 {
		return results
	}
	if b.results == nil {
		b.results = map[string][]string{}
	}
	b.results[name] = nil // in case containers hold each other
	var results []string
	if o := b.doc.ByName[name]; o.IsBody() {
		if tip := o.Prop("Tip").Text(); b.doc.ByName[tip] != nil {
			results = []string{tip}
		}
	} else {
		for _, member := range b.members[name] {
			inner := b.resultsOf(member)
			b.doc.Meter().Keep(32 * len(inner))
			b.doc.Meter().Step(300 * len(inner))
			results = append(append(results, member), inner...)
		}
		slices.Sort(results)
	}
	b.results[name] = slices.Compact(results)
	return b.results[name]
}

// breakCycles drops the edges from firm on that are in a cycle, and then, if the
// file itself is circular, those that point back in the order of its objects.
func (b *graphBuilder) breakCycles(firm int) {
	position := make(map[string]int, len(b.Nodes))
	for i, n := range b.Nodes {
		position[n.Name] = i
	}
	for _, expendable := range []func(int, Edge) bool{
		func(i int, _ Edge) bool { return i >= firm },
		func(_ int, e Edge) bool { return position[e.From] > position[e.To] },
	} {
		f := document.Flow{}
		for _, e := range b.Edges {
			f[e.From] = append(f[e.From], e.To)
		}
		loops, kept, cyclic := f.Loops(), b.Edges[:0], false
		for i, e := range b.Edges {
			inLoop := loops[e.From] == loops[e.To]
			if cyclic = cyclic || inLoop; !inLoop || !expendable(i, e) {
				kept = append(kept, e)
			}
		}
		if b.Edges = kept; !cyclic {
			return
		}
	}
}
