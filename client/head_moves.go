package client

import (
	"context"
	"iter"
	"time"
)

// HeadMove is one change of an item's head. It outlasts its checkpoint and its bytes.
type HeadMove struct {
	User      string    `json:"user"`
	CreatedAt time.Time `json:"created_at"`
	Kind      string    `json:"kind"` // first, edit, revert, take_back or relink

	Hash         string   `json:"file_hash"`     // of the file as it was pushed
	BaseHash     string   `json:"base_hash"`     // what that was made from
	BeforeHash   string   `json:"before_hash"`   // the head that it replaced, if there was one and that is known
	HeadHash     string   `json:"head_hash"`     // the head that came of it
	Recomputed   []string `json:"recomputed"`    // the files that then took that head's place without an edit
	RestoredHash string   `json:"restored_hash"` // the file that a revert went back to

	Available bool `json:"available"` // the server has the bytes of [HeadMove.Result]
}

// Result returns the hash of the head that the move left, as recomputed if it has been.
func (m HeadMove) Result() string {
	if len(m.Recomputed) == 0 {
		return m.HeadHash
	}
	return m.Recomputed[len(m.Recomputed)-1]
}

// HeadMoves yields the changes of an item's head, newest first. It fetches a page at a time.
func (c *Client) HeadMoves(ctx context.Context, partNumber string) iter.Seq2[HeadMove, error] {
	return each[HeadMove](ctx, c, get(pathf("/api/items/%s/head-moves", partNumber)), "head_moves")
}
