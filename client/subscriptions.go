package client

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"time"
)

// Workstation is one user's machine.
type Workstation struct {
	ID          string    `json:"id"`
	Name        string    `json:"name"`
	Fingerprint string    `json:"fingerprint"`
	LastSeen    time.Time `json:"last_seen"`
	LastSyncAt  time.Time `json:"last_sync_at,omitzero"`
}

// RegisterWorkstation returns the workstation with the given fingerprint, creating it if need be.
func (c *Client) RegisterWorkstation(ctx context.Context, name, fingerprint string) (Workstation, error) {
	r := newRequest(http.MethodPost, "/api/workstations", map[string]string{"name": name, "fingerprint": fingerprint})
	r.repeatable = true
	return call[Workstation](ctx, c, r)
}

// RegisterFolder is RegisterWorkstation for one of a workstation's folders, which then has subscriptions
// and holdings of its own. It goes when its workstation does.
func (c *Client) RegisterFolder(ctx context.Context, workstationID, name, fingerprint string) (Workstation, error) {
	r := newRequest(http.MethodPost, "/api/workstations", map[string]string{"name": name, "fingerprint": fingerprint, "folder_of": workstationID})
	r.repeatable = true
	return call[Workstation](ctx, c, r)
}

// Workstations lists the account's workstations.
func (c *Client) Workstations(ctx context.Context) ([]Workstation, error) {
	return list[Workstation](ctx, c, get("/api/workstations"), "workstations")
}

// DeleteWorkstation deletes a workstation with its subscriptions, and releases its locks.
func (c *Client) DeleteWorkstation(ctx context.Context, id string) error {
	return c.do(ctx, newRequest(http.MethodDelete, pathf("/api/workstations/%s", id), nil))
}

// Heartbeat keeps a workstation's locks alive.
func (c *Client) Heartbeat(ctx context.Context, workstationID string) error {
	r := newRequest(http.MethodPost, pathf("/api/workstations/%s/heartbeat", workstationID), nil)
	r.repeatable = true
	return c.do(ctx, r)
}

// Subscription keeps a workstation current with some items.
type Subscription struct {
	ID             string `json:"id,omitempty"`
	WorkstationID  string `json:"workstation_id"`
	Type           string `json:"type"` // item, project or category
	Target         string `json:"target"`
	Policy         string `json:"revision_policy,omitempty"` // latest_released (the default), latest, head or pinned
	PinnedRevision int    `json:"pinned_revision,omitempty"`
	Paused         bool   `json:"paused"`
	WithParts      bool   `json:"with_parts"` // also deliver the items that these use
}

// Subscribe creates an active subscription.
func (c *Client) Subscribe(ctx context.Context, s Subscription) (Subscription, error) {
	return call[Subscription](ctx, c, newRequest(http.MethodPost, "/api/subscriptions", s))
}

// Subscriptions lists a workstation's subscriptions, or with "" all of the account's.
func (c *Client) Subscriptions(ctx context.Context, workstationID string) ([]Subscription, error) {
	return list[Subscription](ctx, c, get("/api/subscriptions").with("workstation_id", workstationID), "subscriptions")
}

// UpdateSubscription stores the Policy, PinnedRevision and Paused of s.
func (c *Client) UpdateSubscription(ctx context.Context, s Subscription) (Subscription, error) {
	return call[Subscription](ctx, c, newRequest(http.MethodPut, pathf("/api/subscriptions/%s", s.ID), s))
}

// Unsubscribe deletes a subscription.
func (c *Client) Unsubscribe(ctx context.Context, id string) error {
	return c.do(ctx, newRequest(http.MethodDelete, pathf("/api/subscriptions/%s", id), nil))
}

// Entry is the file that a workstation should hold for an item.
type Entry struct {
	ItemID            string `json:"item_id,omitempty"`
	PartNumber        string `json:"part_number"`
	Filename          string `json:"filename,omitempty"`
	Revision          int    `json:"revision"`
	Hash              string `json:"file_hash"`
	Size              int64  `json:"file_size,omitempty"`
	IsCheckpoint      bool   `json:"is_checkpoint"`
	CheckpointContext string `json:"checkpoint_context,omitempty"`
	CheckpointUser    string `json:"checkpoint_user,omitempty"`
}

// Subscribed lists every file that a workstation should hold.
func (c *Client) Subscribed(ctx context.Context, workstationID string) ([]Entry, error) {
	return list[Entry](ctx, c, get("/api/subscriptions/resolve").with("workstation_id", workstationID), "items")
}

// Delta is a difference in what a workstation holds.
type Delta struct {
	Items   []Entry  `json:"items"`
	Removed []string `json:"removed"` // part numbers
}

// SyncDiff returns what a workstation should fetch, and what it no longer subscribes to.
func (c *Client) SyncDiff(ctx context.Context, workstationID string) (Delta, error) {
	d, _, err := c.SyncDiffSince(ctx, workstationID, "")
	return d, err
}

// SyncDiffSince is SyncDiff, and reports whether the difference is from the holdings that [Client.SyncRecord]
// named with the token. It is not after a restore of the server, or once anyone else has reported.
func (c *Client) SyncDiffSince(ctx context.Context, workstationID, token string) (all Delta, same bool, _ error) {
	same = token != ""
	for page, err := range c.pages(ctx, get("/api/sync/diff").with("workstation_id", workstationID).with("limit", listPage)) {
		var d Delta
		if err == nil {
			err = errors.Join(json.Unmarshal(page["items"], &d.Items), json.Unmarshal(page["removed"], &d.Removed))
		}
		if err != nil {
			return Delta{}, false, err
		}
		var has string
		same = same && json.Unmarshal(page["token"], &has) == nil && has == token
		all.Items, all.Removed = append(all.Items, d.Items...), append(all.Removed, d.Removed...)
	}
	return all, same, nil
}

// SyncAck records that a workstation has applied d, or part of a diff.
func (c *Client) SyncAck(ctx context.Context, workstationID string, d Delta) error {
	return c.sendState(ctx, "/api/sync/ack", holdings{WorkstationID: workstationID, Delta: d})
}

// SyncReport replaces the record of what a workstation holds.
func (c *Client) SyncReport(ctx context.Context, workstationID string, held []Entry) error {
	return c.sendState(ctx, "/api/sync/report", holdings{WorkstationID: workstationID, Delta: Delta{Items: held}})
}

// SyncRecord records a sync, and names what the workstation then holds with a token of the caller's choosing.
// d is the change since the holdings with the token after, or without one, all that it holds.
// Such holdings have file names, so that a diff also lists a file that was only moved.
func (c *Client) SyncRecord(ctx context.Context, workstationID string, d Delta, after, token string) error {
	if after == "" {
		if err := c.sendState(ctx, "/api/sync/report", holdings{workstationID, Delta{Items: d.Items}, "", token}); err != nil {
			return err
		}
		d, after = Delta{}, token
	}
	return c.sendState(ctx, "/api/sync/ack", holdings{workstationID, d, after, token})
}

type holdings struct {
	WorkstationID string `json:"workstation_id"`
	Delta
	After string `json:"after,omitempty"`
	Token string `json:"token,omitempty"`
}

func (c *Client) sendState(ctx context.Context, path string, h holdings) error {
	r := newRequest(http.MethodPost, path, h)
	r.repeatable = true
	return c.do(ctx, r)
}
