package dag

import (
	"encoding/json"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/graph"
)

// FromDocument derives the graph of a FreeCAD document. A node's metadata has its label.
func FromDocument(doc *document.Document) *Graph {
	derived := graph.Of(doc)
	g := &Graph{Nodes: make([]Node, len(derived.Nodes)), Edges: make([]Edge, len(derived.Edges))}
	for i, n := range derived.Nodes {
		metadata, _ := json.Marshal(struct {
			Label string `json:"label"`
		}{n.Label}) // a string always encodes
		g.Nodes[i] = Node{Key: n.Name, Type: n.Type, Hash: n.Hash, Metadata: metadata}
	}
	for i, e := range derived.Edges {
		g.Edges[i] = Edge{e.From, e.To, e.Kind}
	}
	return g
}
