package client

import (
	"context"
	"net/http"
	"strconv"
	"time"
)

// Item is a part or an assembly.
type Item struct {
	ID          string    `json:"id"`
	PartNumber  string    `json:"part_number"`
	Description string    `json:"description"`
	Category    string    `json:"category"`
	Projects    []string  `json:"projects"`
	Permissions []Grant   `json:"permissions"`
	Head        *File     `json:"head"` // nil before the first push
	CreatedAt   time.Time `json:"created_at"`
	UpdatedAt   time.Time `json:"updated_at"`
	// RetiredAt is set while the item is retired. It is then in no list and no delivery.
	RetiredAt *time.Time `json:"retired_at,omitempty"`
	// Broken lists the merges that have broken features, newest first.
	Broken []Breakage `json:"broken,omitempty"`
}

// File is one state of an item's file.
type File struct {
	Hash           string `json:"file_hash"`
	Size           int64  `json:"file_size"`
	Filename       string `json:"filename"`
	NeedsRecompute bool   `json:"needs_recompute"`
}

// Grant lets someone other than its author and admins at a record.
type Grant struct {
	Access   string `json:"access"` // public, entity or group
	EntityID string `json:"entityId,omitempty"`
	GroupID  string `json:"groupId,omitempty"`
	Read     bool   `json:"read"`
	Write    bool   `json:"write"`
}

// ItemDetails are the fields of an item that can change. A nil field stays as it
// is, or takes its default; an empty slice clears a list.
type ItemDetails struct {
	Description *string  `json:"description,omitzero"`
	Category    *string  `json:"category,omitzero"`
	Projects    []string `json:"projects,omitzero"`
	Permissions []Grant  `json:"permissions,omitzero"`
}

// ItemFilter narrows a list of items. An empty field matches all.
type ItemFilter struct {
	Query    string // text in the part number or description
	Project  string
	Category string
}

// CreateItem creates an item.
func (c *Client) CreateItem(ctx context.Context, partNumber string, details ItemDetails) (Item, error) {
	return call[Item](ctx, c, newRequest(http.MethodPost, "/api/items", struct {
		PartNumber string `json:"part_number"`
		ItemDetails
	}{partNumber, details}))
}

// Item returns one item.
func (c *Client) Item(ctx context.Context, partNumber string) (Item, error) {
	return call[Item](ctx, c, get(pathf("/api/items/%s", partNumber)))
}

// Items lists the items that the account may read.
func (c *Client) Items(ctx context.Context, f ItemFilter) ([]Item, error) {
	return list[Item](ctx, c, get("/api/items").with("q", f.Query).with("project", f.Project).with("category", f.Category), "items")
}

// UpdateItem changes an item.
func (c *Client) UpdateItem(ctx context.Context, partNumber string, details ItemDetails) (Item, error) {
	return call[Item](ctx, c, newRequest(http.MethodPut, pathf("/api/items/%s", partNumber), details))
}

// Revision is a permanent snapshot of an item's head.
type Revision struct {
	Number int    `json:"revision"`
	Status string `json:"status"` // draft, review, released or obsolete
	File
	User      string    `json:"user"`
	Comment   string    `json:"comment"`
	CreatedAt time.Time `json:"created_at"`
}

// Revisions lists an item's revisions, newest first.
func (c *Client) Revisions(ctx context.Context, partNumber string) ([]Revision, error) {
	return list[Revision](ctx, c, get(pathf("/api/items/%s/revisions", partNumber)), "revisions")
}

// SetStatus changes a revision's status.
func (c *Client) SetStatus(ctx context.Context, partNumber string, revision int, status string) (Revision, error) {
	path := pathf("/api/items/%s/revisions/%s", partNumber, strconv.Itoa(revision))
	return call[Revision](ctx, c, newRequest(http.MethodPatch, path, map[string]string{"status": status}))
}
