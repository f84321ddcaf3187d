package client

import (
	"context"
	"net/http"
	"time"
)

// Presence says that someone has an item open. It keeps nobody out.
type Presence struct {
	PartNumber    string    `json:"part_number"`
	User          string    `json:"user"`
	Workstation   string    `json:"workstation"`
	WorkstationID string    `json:"workstation_id,omitempty"` // only of one's own
	Objects       []string  `json:"objects"`                  // where in it they are, such as the active body
	OpenedAt      time.Time `json:"opened_at"`
}

// SetPresence says that a workstation has an item open, and is at some of its objects. That lasts
// until [Client.WithdrawPresence], or for as long as a lock would.
func (c *Client) SetPresence(ctx context.Context, partNumber, workstationID string, objects ...string) error {
	r := newRequest(http.MethodPut, pathf("/api/items/%s/presence", partNumber), struct {
		WorkstationID string   `json:"workstation_id"`
		Objects       []string `json:"objects,omitempty"`
	}{workstationID, objects})
	r.repeatable = true
	return c.do(ctx, r)
}

// WithdrawPresence says that a workstation no longer has an item open, whether or not it had.
func (c *Client) WithdrawPresence(ctx context.Context, partNumber, workstationID string) error {
	r := newRequest(http.MethodDelete, pathf("/api/items/%s/presence", partNumber), nil).with("workstation_id", workstationID)
	r.repeatable = true
	return c.do(ctx, r)
}

// Presence lists who has an item open, or with "" any that the account may read.
func (c *Client) Presence(ctx context.Context, partNumber string) ([]Presence, error) {
	path := "/api/presence"
	if partNumber != "" {
		path = pathf("/api/items/%s/presence", partNumber)
	}
	return list[Presence](ctx, c, get(path), "present")
}
