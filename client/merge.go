package client

import (
	"context"
	"net/http"
)

// Change is one thing that a person did to a FreeCAD file.
type Change struct {
	Object   string `json:"object"`
	Kind     string `json:"kind"` // added, removed or changed
	Property string `json:"property,omitempty"`
	From     string `json:"from,omitempty"`
	To       string `json:"to,omitempty"`
	Text     string `json:"text"` // such as "Sketch: width 60 mm → 80 mm"
}

// Diff says what changed between two of an item's files. Each is named by a
// revision number, a checkpoint id, a hash, or "head".
func (c *Client) Diff(ctx context.Context, partNumber, from, to string) ([]Change, error) {
	return list[Change](ctx, c, get(pathf("/api/items/%s/diff", partNumber)).with("from", from).with("to", to), "changes")
}

// Comparison is what changed between two files, and why FreeCAD could not load one of them whole.
type Comparison struct {
	Changes  []Change `json:"changes"`
	Warnings []string `json:"warnings"`
}

// Compare is [Client.Diff] with its warnings.
func (c *Client) Compare(ctx context.Context, partNumber, from, to string) (Comparison, error) {
	return call[Comparison](ctx, c, get(pathf("/api/items/%s/diff", partNumber)).with("from", from).with("to", to))
}

// Conflict is a pair of changes that cannot both be kept. Ours is the pushed file; theirs is the head.
type Conflict struct {
	Object   string `json:"object"`
	Property string `json:"property"`
	Base     string `json:"base"`
	Ours     string `json:"ours"`
	Theirs   string `json:"theirs"`
	Reason   string `json:"reason"`
}

// Conflicts returns a kept push's conflicts with the head as it is now, and that head's hash.
func (c *Client) Conflicts(ctx context.Context, partNumber, checkpointID string) (conflicts []Conflict, headHash string, err error) {
	out, err := call[struct {
		Conflicts []Conflict `json:"conflicts"`
		HeadHash  string     `json:"head_hash"`
	}](ctx, c, get(pathf("/api/items/%s/checkpoints/%s/conflicts", partNumber, checkpointID)))
	return out.Conflicts, out.HeadHash, err
}

// Resolution settles a kept push's conflicts.
type Resolution struct {
	HeadHash  string   `json:"head_hash"` // that the choices were made against
	Choices   []Choice `json:"choices,omitempty"`
	Otherwise string   `json:"otherwise,omitempty"` // the side for conflicts that are not listed
	SessionID string   `json:"session_id,omitempty"`

	AllowNewerRelease bool `json:"allow_newer_release,omitempty"` // as in a [Push]
}

// Choice takes a side, "ours" or "theirs", in the conflict at an object and property.
type Choice struct {
	Object   string `json:"object"`
	Property string `json:"property"`
	Side     string `json:"side"`
}

// Resolve pushes one's own kept file again. The warnings list what the choices left out.
func (c *Client) Resolve(ctx context.Context, partNumber, checkpointID string, r Resolution) (Pushed, error) {
	return call[Pushed](ctx, c, newRequest(http.MethodPost, pathf("/api/items/%s/checkpoints/%s/resolve", partNumber, checkpointID), r))
}
