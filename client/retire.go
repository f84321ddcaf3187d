package client

import (
	"context"
	"net/http"
)

// Retire deletes all of some items for the team, or none, and keeps their history. It fails with
// [CodeLockedByOther] if one is locked, and with [CodeInUse] if an assembly that stays uses one.
func (c *Client) Retire(ctx context.Context, partNumbers ...string) error {
	return c.do(ctx, newRequest(http.MethodPost, "/api/retirements", map[string][]string{"part_numbers": partNumbers}))
}

// Undelete brings retired items back. It fails with [CodeAlreadyExists] if another file has taken the path of one.
func (c *Client) Undelete(ctx context.Context, partNumbers ...string) (warnings []string, err error) {
	out, err := call[struct{ Warnings []string }](ctx, c, newRequest(http.MethodPost, "/api/undeletions", map[string][]string{"part_numbers": partNumbers}))
	return out.Warnings, err
}

// RetiredItems lists the retired items that the account may read.
func (c *Client) RetiredItems(ctx context.Context, f ItemFilter) ([]Item, error) {
	return list[Item](ctx, c, get("/api/items").with("retired", "true").with("q", f.Query).with("project", f.Project).with("category", f.Category), "items")
}

// Purge erases an item for good, with its history and its bytes. It needs an admin, and refuses what [Client.Retire] does.
func (c *Client) Purge(ctx context.Context, partNumber string) error {
	return c.do(ctx, newRequest(http.MethodPost, pathf("/api/items/%s/purge", partNumber), nil))
}
