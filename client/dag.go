package client

import (
	"context"
	"encoding/json"
	"net/http"
	"strconv"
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

// LinkedItem is an item that another's file links to, or whose file links to another.
type LinkedItem struct {
	PartNumber string `json:"part_number"`
	Filename   string `json:"filename"`
}

// Uses lists the items that an item's head links to; if recursive, also through others.
func (c *Client) Uses(ctx context.Context, partNumber string, recursive bool) ([]LinkedItem, error) {
	return list[LinkedItem](ctx, c, get(pathf("/api/items/%s/uses", partNumber)).with("recursive", strconv.FormatBool(recursive)), "items")
}

// WhereUsed is the reverse of Uses.
func (c *Client) WhereUsed(ctx context.Context, partNumber string, recursive bool) ([]LinkedItem, error) {
	return list[LinkedItem](ctx, c, get(pathf("/api/items/%s/where-used", partNumber)).with("recursive", strconv.FormatBool(recursive)), "items")
}
