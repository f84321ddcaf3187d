package dag

import (
	"encoding/json"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/graph"
)

// FromDocument derives the graph of a FreeCAD document. A node's metadata has its label.
// The graph shares no memory with the document.
func FromDocument(doc *document.Document) *Graph {
	derived := graph.Of(doc)
	g := &Graph{Nodes: make([]Node, len(derived.Nodes)), Edges: make([]Edge, len(derived.Edges))}
	keys := make(map[string]string, len(derived.Nodes))
	for i, n := range derived.Nodes {
		keys[n.Name] = strings.Clone(n.Name)
		metadata, _ := json.Marshal(struct {
			Label string `json:"label"`
		}{n.Label}) // a string always encodes
		g.Nodes[i] = Node{Key: keys[n.Name], Type: strings.Clone(n.Type), Hash: n.Hash, Metadata: metadata}
	}
	for i, e := range derived.Edges {
		g.Edges[i] = Edge{keys[e.From], keys[e.To], e.Kind}
	}
	return g
}
