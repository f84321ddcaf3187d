package client

import (
	"context"
	"encoding/json"
	"iter"
	"net/http"
	"time"
)

// User is an account.
type User struct {
	ID       string `json:"id"` // also the id of its entity record
	Username string `json:"username"`
	Role     string `json:"role"` // viewer, editor or admin
	Disabled bool   `json:"disabled"`
	Token    string `json:"token,omitempty"` // only from CreateUser
}

// UserChange is a change to an account. A zero field stays as it is.
type UserChange struct {
	Role     string `json:"role,omitempty"`
	Disabled *bool  `json:"disabled,omitempty"`
}

// Me returns the client's own account.
func (c *Client) Me(ctx context.Context) (User, error) { return call[User](ctx, c, get("/api/me")) }

// CreateUser creates an account with a first token. It needs an admin.
func (c *Client) CreateUser(ctx context.Context, username, role string) (User, error) {
	return call[User](ctx, c, newRequest(http.MethodPost, "/api/users", map[string]string{"username": username, "role": role}))
}

// Users lists the accounts. It needs an admin.
func (c *Client) Users(ctx context.Context) ([]User, error) {
	return list[User](ctx, c, get("/api/users"), "users")
}

// UpdateUser changes an account. It needs an admin.
func (c *Client) UpdateUser(ctx context.Context, username string, change UserChange) (User, error) {
	return call[User](ctx, c, newRequest(http.MethodPut, pathf("/api/users/%s", username), change))
}

// Invite returns a one-time link with which a user sets their password. It needs an admin.
func (c *Client) Invite(ctx context.Context, username string) (string, error) {
	out, err := call[struct{ URL string }](ctx, c, newRequest(http.MethodPost, pathf("/api/users/%s/invitation", username), nil))
	return out.URL, err
}

// Token is a credential.
type Token struct {
	ID        string    `json:"id"`
	Name      string    `json:"name"`
	CreatedAt time.Time `json:"created_at"`
	Secret    string    `json:"token,omitempty"` // only from CreateToken
}

// CreateToken makes a token. As in Tokens and RevokeToken, user is "" for the
// client's own account; only an admin may name another.
func (c *Client) CreateToken(ctx context.Context, user, name string) (Token, error) {
	return call[Token](ctx, c, newRequest(http.MethodPost, "/api/tokens", map[string]string{"name": name}).with("user", user))
}

// Tokens lists an account's tokens.
func (c *Client) Tokens(ctx context.Context, user string) ([]Token, error) {
	return list[Token](ctx, c, get("/api/tokens").with("user", user), "tokens")
}

// RevokeToken deletes a token and ends its event streams.
func (c *Client) RevokeToken(ctx context.Context, user, id string) error {
	return c.do(ctx, newRequest(http.MethodDelete, pathf("/api/tokens/%s", id), nil).with("user", user))
}

// AuditEntry is something that was done.
type AuditEntry struct {
	At         time.Time       `json:"at"`
	Actor      string          `json:"actor"` // empty for the server itself
	Action     string          `json:"action"`
	PartNumber string          `json:"part_number"`
	Detail     json.RawMessage `json:"detail"`
}

// AuditFilter narrows the audit trail. An empty field matches all.
type AuditFilter struct {
	Actor      string
	Action     string
	PartNumber string
}

// Audit yields the audit trail, newest first. It needs an admin.
func (c *Client) Audit(ctx context.Context, f AuditFilter) iter.Seq2[AuditEntry, error] {
	r := get("/api/audit").with("actor", f.Actor).with("action", f.Action).with("part_number", f.PartNumber)
	return each[AuditEntry](ctx, c, r, "entries")
}
