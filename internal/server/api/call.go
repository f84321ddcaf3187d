package api

import (
	"context"
	"crypto/sha256"
	"net/http"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/budget"
)

// Role is what an account may do.
type Role string

// The roles, from least to most.
const (
	Anyone Role = "" // no token needed
	Viewer Role = "viewer"
	Editor Role = "editor"
	Admin  Role = "admin"
)

func (r Role) includes(other Role) bool {
	return r == other || r == Admin || other == Viewer
}

// Caller is the account behind a request.
type Caller struct {
	ID         string
	Username   string
	Role       Role
	Principals []string // what records' grants are compared with
	TokenID    string
}

// Authenticator returns the caller whose token has the given hash, or ErrBadToken.
type Authenticator func(ctx context.Context, tokenHash []byte) (Caller, error)

// ErrBadToken is the answer to a token that names no active account.
var ErrBadToken = problem.New(http.StatusUnauthorized, problem.CodeUnauthorized,
	"the token is unknown or revoked, or its account is disabled; ask an admin for a new one")

var errNoToken = problem.New(http.StatusUnauthorized, problem.CodeUnauthorized,
	"this route needs a token; send the header Authorization: Bearer <token>")

// HashToken returns the form in which a token is stored.
func HashToken(token string) []byte {
	sum := sha256.Sum256([]byte(token))
	return sum[:]
}

// Call is one request on its way through a handler.
type Call struct {
	Caller
	Status int // of a successful answer; a handler may change it

	echo     echo.Context
	router   *Router
	op       *Op
	token    string
	key      string // the Idempotency-Key
	input    any
	streamed bool
	counted  bool // in the load
	memory   *budget.Hold
	meter    budget.Meter // charges memory
}

// Request returns the HTTP request.
func (c *Call) Request() *http.Request { return c.echo.Request() }

// Response returns the writer, for a handler whose output type is [Raw].
func (c *Call) Response() http.ResponseWriter { return c.echo.Response() }

// TokenHash returns the hash of the token that was sent.
func (c *Call) TokenHash() []byte { return HashToken(c.token) }

// Memory returns the request's hold on the node's budget. It is released once the answer is sent.
func (c *Call) Memory() *budget.Hold {
	if c.memory == nil {
		c.memory = c.router.Budget.For(c.ID)
	}
	return c.memory
}

func (c *Call) releaseMemory() {
	if c.memory != nil {
		c.memory.Release()
	}
}

// HasKey reports whether the request has an Idempotency-Key.
func (c *Call) HasKey() bool { return c.key != "" }

// Authenticate looks the caller up and checks their role. The router does so
// before any handler but an [Op.Inline] one.
func (c *Call) Authenticate(ctx context.Context) (err error) {
	if c.Caller, err = c.router.Authenticate(ctx, c.TokenHash()); err != nil {
		return err
	}
	if !c.Role.includes(c.op.Role) {
		return problem.Forbidden("this needs the role %s, and %s has the role %s", c.op.Role, c.Username, c.Role)
	}
	return nil
}

// BaseURL returns the server's address as the caller reaches it.
func (c *Call) BaseURL() string { return BaseURL(c.Request(), c.router.PublicURL) }

// BaseURL returns the configured address of the server, or else the one that r was sent to.
func BaseURL(r *http.Request, configured string) string {
	switch {
	case configured != "":
		return strings.TrimRight(configured, "/")
	case r.TLS != nil, r.Header.Get("X-Forwarded-Proto") == "https":
		return "https://" + r.Host
	}
	return "http://" + r.Host
}

func bearerToken(r *http.Request) string {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ""
	}
	return strings.TrimSpace(token)
}
