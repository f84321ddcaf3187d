package dag

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/problem"
)

// Graph is a feature graph in its wire form.
type Graph struct {
	Nodes []Node `json:"nodes" maxItems:"100000" nullable:"false"`
	Edges []Edge `json:"edges" maxItems:"500000" required:"false"`
}

// Node is a feature.
type Node struct {
	Key      string          `json:"node_key" minLength:"1" maxLength:"500"`
	Type     string          `json:"node_type" maxLength:"200"`
	Hash     string          `json:"properties_hash,omitempty" maxLength:"200"`
	Metadata json.RawMessage `json:"metadata,omitempty"`
	Dirty    bool            `json:"dirty" required:"false" doc:"Ignored when sent."`
}

// Edge says that Target is built from Source.
type Edge struct {
	Source string `json:"source_key"`
	Target string `json:"target_key"`
	Type   string `json:"edge_type,omitempty" maxLength:"200"`
}

// Check refuses a repeated node, an edge to an unknown node, and a cycle.
// Errors name their field after prefix.
func (g *Graph) Check(prefix string) error {
	inputs := make(map[string]int, len(g.Nodes))
	for i, n := range g.Nodes {
		if _, repeated := inputs[n.Key]; repeated {
			return problem.Invalid(fmt.Sprintf("%snodes[%d]", prefix, i), "the node %q is listed twice", n.Key)
		}
		inputs[n.Key] = 0
	}
	for i, e := range g.Edges {
		for _, key := range []string{e.Source, e.Target} {
			if _, known := inputs[key]; !known {
				return problem.Invalid(fmt.Sprintf("%sedges[%d]", prefix, i), "there is no node %.500q", key)
			}
		}
		inputs[e.Target]++
	}
	if cycle := g.findCycle(inputs); cycle != nil {
		if len(cycle) > 20 {
			cycle = slices.Concat(cycle[:18], []string{"…"}, cycle[len(cycle)-1:])
		}
		return problem.Invalid(prefix+"edges", "form a cycle: %s", strings.Join(cycle, " → "))
	}
	return nil
}

// findCycle peels off nodes with no inputs left. Each node that remains has an
// input that remains, so walking upstream from one must come round.
func (g *Graph) findCycle(inputs map[string]int) []string {
	var free []string
	for key, n := range inputs {
		if n == 0 {
			free = append(free, key)
		}
	}
	outgoing := g.outgoing()
	for i := 0; i < len(free); i++ {
		for _, e := range outgoing[free[i]] {
			if inputs[e.Target]--; inputs[e.Target] == 0 {
				free = append(free, e.Target)
			}
		}
	}
	if len(free) == len(inputs) {
		return nil
	}

	var at string
	upstream := map[string]string{}
	for _, e := range g.Edges {
		if inputs[e.Source] > 0 {
			upstream[e.Target], at = e.Source, e.Source
		}
	}
	var walk []string
	step := map[string]int{}
	for ; step[at] == 0; at = upstream[at] {
		walk = append(walk, at)
		step[at] = len(walk)
	}
	cycle := slices.Concat(walk[step[at]-1:], []string{at})
	slices.Reverse(cycle)
	return cycle
}

func (g *Graph) outgoing() map[string][]Edge {
	edges := make(map[string][]Edge, len(g.Nodes))
	for _, e := range g.Edges {
		edges[e.Source] = append(edges[e.Source], e)
	}
	return edges
}

// Cone returns the given nodes and all that lies downstream of them.
func (g *Graph) Cone(keys ...string) map[string]bool {
	outgoing, cone := g.outgoing(), map[string]bool{}
	for todo := slices.Clone(keys); len(todo) > 0; todo = todo[1:] {
		if key := todo[0]; !cone[key] {
			cone[key] = true
			for _, e := range outgoing[key] {
				todo = append(todo, e.Target)
			}
		}
	}
	return cone
}

// dirtySince returns the nodes to mark, given each earlier node's hash.
func (g *Graph) dirtySince(earlier map[string]string) map[string]bool {
	var changed []string
	for _, n := range g.Nodes {
		if hash, known := earlier[n.Key]; len(earlier) > 0 && (!known || hash != n.Hash) {
			changed = append(changed, n.Key)
		}
	}
	return g.Cone(changed...)
}
