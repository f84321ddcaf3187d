package client

import (
	"context"
	"net/http"
	"time"
)

// The levels at which a lock is taken. Claims at different levels never refuse each other.
const (
	LevelSketch     = "sketch"
	LevelPartDesign = "partdesign"
	LevelAssembly   = "assembly"
)

// Claim asks for a lock.
type Claim struct {
	WorkstationID string   `json:"workstation_id"`
	Level         string   `json:"context_level"`             // LevelSketch, LevelPartDesign or LevelAssembly
	ObjectID      string   `json:"object_id,omitempty"`       // empty claims the whole level
	Cone          []string `json:"dependency_cone,omitempty"` // by default, from the stored graph
	BaseHash      string   `json:"base_hash,omitempty"`
}

// Lock is a granted claim.
type Lock struct {
	SessionID    string    `json:"session_id"`
	Interference string    `json:"interference"` // none or soft
	Overlaps     []Overlap `json:"conflicts"`
	Fence        int64     `json:"fence"`
	HeadHash     string    `json:"head_hash"`
	Stale        bool      `json:"stale"`              // the base is not the head: pull before editing
	Warnings     []string  `json:"warnings,omitempty"` // if the file has no such object
}

// Overlap is another session whose edit may meet this one downstream.
type Overlap struct {
	SessionID   string   `json:"session_id"`
	User        string   `json:"user"`
	Level       string   `json:"context_level"`
	ObjectID    string   `json:"object_id"`
	SharedNodes []string `json:"shared_nodes"`
	Message     string   `json:"message"`
	PartNumber  string   `json:"part_number,omitempty"` // if the session is on a linked item
}

// Holder says who has a lock, and on what.
type Holder struct {
	SessionID   string    `json:"session_id"`
	User        string    `json:"user"`
	Workstation string    `json:"workstation"`
	Level       string    `json:"context_level"`
	ObjectID    string    `json:"object_id"`
	AcquiredAt  time.Time `json:"acquired_at"`
}

// Session is a live lock.
type Session struct {
	Holder
	PartNumber    string    `json:"part_number"`
	LastHeartbeat time.Time `json:"last_heartbeat"`
	RequestedBy   []string  `json:"handoff_requested_by"`
}

// Lock takes a lock. If someone else holds it, the error has
// [CodeHardInterference] and names the holder. The lock lasts while its workstation
// has [Client.Events] open or sends [Client.Heartbeat].
func (c *Client) Lock(ctx context.Context, partNumber string, claim Claim) (Lock, error) {
	r := newRequest(http.MethodPost, pathf("/api/items/%s/edit-session", partNumber), claim)
	r.repeatable = true
	return call[Lock](ctx, c, r)
}

// Unlock releases one's own lock. If it has ended already, the error has [CodeNotFound].
func (c *Client) Unlock(ctx context.Context, partNumber, sessionID string) error {
	r := sessionRequest(http.MethodDelete, partNumber, sessionID, "", nil)
	r.repeatable = true
	return c.do(ctx, r)
}

// Sessions lists the locks on an item, or with "" on all that the account may read.
func (c *Client) Sessions(ctx context.Context, partNumber string) ([]Session, error) {
	path := "/api/edit-sessions"
	if partNumber != "" {
		path = pathf("/api/items/%s/edit-sessions", partNumber)
	}
	return list[Session](ctx, c, get(path), "sessions")
}

// RequestHandoff asks a lock's holder to let go.
func (c *Client) RequestHandoff(ctx context.Context, partNumber, sessionID, message string) error {
	return c.do(ctx, sessionRequest(http.MethodPost, partNumber, sessionID, "/request-handoff", map[string]string{"message": message}))
}

// AnswerHandoff answers the requests for one's own lock with "release" or "defer".
func (c *Client) AnswerHandoff(ctx context.Context, partNumber, sessionID, answer, message string) error {
	body := map[string]string{"answer": answer, "message": message}
	return c.do(ctx, sessionRequest(http.MethodPost, partNumber, sessionID, "/answer-handoff", body))
}

// ForceRelease frees someone's lock. It needs an admin, and returns the id of the
// checkpoint that preserves the holder's work, or "" if they pushed none.
func (c *Client) ForceRelease(ctx context.Context, partNumber, sessionID, reason string) (string, error) {
	out, err := call[struct {
		ID string `json:"preserved_checkpoint_id"`
	}](ctx, c, sessionRequest(http.MethodDelete, partNumber, sessionID, "/force-release", map[string]string{"reason": reason}))
	return out.ID, err
}

func sessionRequest(method, partNumber, sessionID, action string, body any) *request {
	return newRequest(method, pathf("/api/items/%s/edit-session/%s", partNumber, sessionID)+action, body)
}
