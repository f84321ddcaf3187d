package client

import (
	"context"
	"encoding/json"
	"net/http"
)

// DAG is an item's feature graph.
type DAG struct {
	Nodes []Node `json:"nodes"`
	Edges []Edge `json:"edges"`
}

// Node is a feature.
type Node struct {
	Key            string          `json:"node_key"`
	Type           string          `json:"node_type"`
	PropertiesHash string          `json:"properties_hash,omitempty"`
	Metadata       json.RawMessage `json:"metadata,omitempty"`
	Dirty          bool            `json:"dirty,omitempty"` // set by the server
}

// Edge runs from upstream to downstream, as from a sketch to its pad.
type Edge struct {
	Source string `json:"source_key"`
	Target string `json:"target_key"`
	Type   string `json:"edge_type,omitempty"`
}

// DAG returns an item's feature graph.
func (c *Client) DAG(ctx context.Context, partNumber string) (DAG, error) {
	return call[DAG](ctx, c, get(pathf("/api/items/%s/dag", partNumber)))
}

// PutDAG replaces an item's feature graph.
func (c *Client) PutDAG(ctx context.Context, partNumber string, dag DAG) error {
	if dag.Nodes == nil {
		dag.Nodes = []Node{}
	}
	return c.do(ctx, newRequest(http.MethodPut, pathf("/api/items/%s/dag", partNumber), dag))
}

// ForwardCone returns a node and all that lies downstream of it.
func (c *Client) ForwardCone(ctx context.Context, partNumber, node string) ([]string, error) {
	return list[string](ctx, c, get(pathf("/api/items/%s/dag/forward-cone/%s", partNumber, node)), "nodes")
}
