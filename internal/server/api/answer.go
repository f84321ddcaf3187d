package api

import (
	"bytes"
	"context"
	"errors"
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/db"
)

// statusClientLeft is nginx's status for a client that hung up. It is only logged.
const statusClientLeft = 499

// answer is an encoded response. As an error it means "this request has been
// answered before, like so", and unwinds the handler to the router.
type answer struct {
	status int
	body   []byte
}

func newAnswer(status int, out any) (*answer, error) {
	if _, ok := out.(None); ok {
		return &answer{status: status}, nil
	}
	var body bytes.Buffer
	err := Encode(&body, out)
	return &answer{status, body.Bytes()}, err
}

func (a *answer) Error() string { return "already answered" }

func (a *answer) write(e echo.Context) error {
	if len(a.body) == 0 {
		return e.NoContent(a.status)
	}
	if len(a.body) <= writePiece {
		return e.JSONBlob(a.status, a.body)
	}
	e.Response().Header().Set("Content-Type", JSON)
	e.Response().WriteHeader(a.status)
	_, err := pacedWriter{e.Response()}.Write(a.body)
	return err
}

func writeError(err error, e echo.Context) {
	if e.Response().Committed {
		return
	}
	p := Classify(err, e.Request())
	switch p.Status {
	case http.StatusUnauthorized:
		e.Response().Header().Set("WWW-Authenticate", "Bearer")
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		e.Response().Header().Set("Retry-After", "1")
	}
	if a, err := newAnswer(p.Status, p); err == nil {
		_ = a.write(e) // if this fails, the client has gone
	}
}

// Classify returns what to tell the sender of a request that has failed.
func Classify(err error, r *http.Request) *problem.Error {
	if errors.Is(err, context.Canceled) && r.Context().Err() != nil {
		return problem.New(statusClientLeft, "canceled", "the client closed the connection")
	}
	if p, ok := errors.AsType[*problem.Error](err); ok {
		return p
	}
	switch {
	case errors.Is(err, echo.ErrNotFound):
		return problem.NotFound("there is no route %s; /openapi.json lists them", r.URL.EscapedPath())
	case errors.Is(err, echo.ErrMethodNotAllowed):
		return problem.New(http.StatusMethodNotAllowed, problem.CodeMethodNotAllowed, "%s does not take %s", r.URL.EscapedPath(), r.Method)
	case db.IsAway(err):
		return problem.Unavailable("database", err)
	}
	return problem.New(http.StatusInternalServerError, problem.CodeInternal, "the server failed; its log has the cause")
}
