package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"time"

	"github.com/interlock-cad/interlock/internal/problem"
)

// Error is a refusal by the server.
type Error struct {
	Status  int    `json:"status"`
	Code    string `json:"error"` // such as [CodeHardInterference] or [CodeStaleBase]
	Message string `json:"message"`

	Field        string     `json:"field,omitempty"`         // the invalid one
	Holder       *Holder    `json:"holder,omitempty"`        // who is in the way
	CheckpointID string     `json:"checkpoint_id,omitempty"` // where a refused push is kept
	HeadHash     string     `json:"head_hash,omitempty"`
	Conflicts    []Conflict `json:"conflicts,omitempty"`

	retryAfter time.Duration
}

func (e *Error) Error() string { return e.Message }

// Code returns the code of the [*Error] in err, or "" if there is none.
func Code(err error) string {
	if e, ok := errors.AsType[*Error](err); ok {
		return e.Code
	}
	return ""
}

// IsTemporary reports whether the same call may succeed later: the server was
// out of reach, overloaded, or missing its database or object store.
func IsTemporary(err error) bool {
	if e, ok := errors.AsType[*Error](err); ok {
		return e.Status == http.StatusTooManyRequests || e.Status >= http.StatusBadGateway && e.Status <= http.StatusGatewayTimeout
	}
	return errors.As(err, new(unreachable)) && !errors.Is(err, context.Canceled)
}

// unreachable is a failure of the network, not of the caller's reader or writer.
type unreachable struct{ cause error }

func (u unreachable) Error() string { return "cannot reach the server: " + u.cause.Error() }
func (u unreachable) Unwrap() error { return u.cause }

// notInterlock is the error for a success that only something else would answer with.
func (c *Client) notInterlock(detail string) error {
	return fmt.Errorf("%s does not answer like an Interlock server: %s", c.base, detail)
}

func readError(resp *http.Response) error {
	e := &Error{}
	body, err := io.ReadAll(io.LimitReader(resp.Body, 8<<20))
	if err != nil { // the rest may say where a push was kept
		return unreachable{err}
	}
	if json.Unmarshal(body, e) != nil || e.Code == "" { // a proxy's page, perhaps
		e = &Error{Code: problem.Foreign, Message: fmt.Sprintf("the server answered %s", resp.Status)}
		if resp.StatusCode == http.StatusRequestEntityTooLarge {
			e.Message = "a proxy before the server refuses a request of this size (413); ask its admin to raise the limit"
		}
	}
	seconds, _ := strconv.Atoi(resp.Header.Get("Retry-After"))
	e.Status, e.retryAfter = resp.StatusCode, time.Duration(min(seconds, 60))*time.Second
	return e
}
