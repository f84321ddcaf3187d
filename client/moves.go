package client

import (
	"context"
	"net/http"
)

// Move gives an item's file another path.
type Move struct {
	PartNumber string `json:"part_number"`
	From       string `json:"from,omitempty"` // if set, the move fails with CodeHeadMoved if someone else has moved it
	To         string `json:"to"`
}

// MovedFile is an item that was moved, or whose links were rewritten: From and To are then the same.
type MovedFile struct {
	PartNumber string `json:"part_number"`
	From       string `json:"from"`
	To         string `json:"to"`
	FromHash   string `json:"from_hash"` // of the head before
	Hash       string `json:"file_hash"`
	Size       int64  `json:"file_size"`
}

// Moved is the outcome of some moves.
type Moved struct {
	Files    []MovedFile `json:"files"`
	Warnings []string    `json:"warnings"`
}

// Move makes all of the moves or none. In the same step it rewrites the links and expressions
// that name the files, in them and in the assemblies that use them. History and locks stay.
func (c *Client) Move(ctx context.Context, moves ...Move) (Moved, error) {
	return call[Moved](ctx, c, newRequest(http.MethodPost, "/api/moves", map[string][]Move{"moves": moves}))
}

// MoveStep is one move of files that rewrote an item's head.
type MoveStep struct {
	From  string            `json:"from"` // the item's own path before,
	To    string            `json:"to"`   // and after
	Paths map[string]string `json:"paths"`
}

// MovesSince lists the moves that have rewritten an item's head since its file with the given hash, oldest first.
func (c *Client) MovesSince(ctx context.Context, partNumber, baseHash string) ([]MoveStep, error) {
	out, err := call[struct{ Steps []MoveStep }](ctx, c, get(pathf("/api/items/%s/moves", partNumber)).with("base", baseHash))
	return out.Steps, err
}

// Revert makes an earlier file of an item its head, as a checkpoint. Unless headHash
// is empty, it fails with [CodeHeadMoved] if that is no longer the head.
func (c *Client) Revert(ctx context.Context, partNumber string, to Version, headHash string) (Pushed, error) {
	return call[Pushed](ctx, c, newRequest(http.MethodPost, pathf("/api/items/%s/revert", partNumber), struct {
		Revision   int    `json:"revision,omitempty"`
		Checkpoint string `json:"checkpoint,omitempty"`
		Hash       string `json:"hash,omitempty"`
		HeadHash   string `json:"head_hash,omitempty"`
	}{to.Revision, to.Checkpoint, to.Hash, headHash}))
}
