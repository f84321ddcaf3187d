package client

import (
	"context"
	"net/http"
	"time"
)

// Breakage is a merge after which features that were sound on both sides no longer recompute.
// Its [Item] lists it until they are sound again.
type Breakage struct {
	ID          string    `json:"id"`
	Features    []Feature `json:"features"`
	Users       []string  `json:"users"` // the authors of its sides
	TakenBackBy []string  `json:"taken_back_by"`
	MergedAt    time.Time `json:"merged_at"`
}

// Feature is an object of a FreeCAD document.
type Feature struct {
	Name  string `json:"name"`
	Label string `json:"label"` // as the model tree shows it
}

// Labels returns those of the broken features.
func (b Breakage) Labels() []string {
	labels := make([]string, len(b.Features))
	for i, f := range b.Features {
		labels[i] = f.Label
	}
	return labels
}

// TakeBack makes a head without one's own side of a [Breakage], and with everything since.
// If later work depends on that side, the error has [CodeMergeConflict], and nothing changes.
func (c *Client) TakeBack(ctx context.Context, partNumber, breakageID string) (Pushed, error) {
	return call[Pushed](ctx, c, newRequest(http.MethodPost, pathf("/api/items/%s/breakages/%s/take-back", partNumber, breakageID), nil))
}
