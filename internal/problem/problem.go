// Package problem defines the errors that reach API callers.
package problem

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
)

// Error is a refusal with its HTTP status. Its message names the cause and,
// where there is one, the remedy.
type Error struct {
	Status  int
	Code    string
	Message string
	Fields  map[string]any // further members of the JSON body
	Cause   error          // for the log; never sent
}

// Foreign is the code that a client gives an answer which is not in the form of an Error.
const Foreign = "http_error"

// IsRefusal reports whether an answer is Interlock itself saying no, and not a
// fault of the server, a bad moment, or the answer of a proxy in front of it. A proxy's
// refusal of a request's size counts too, since sending it again cannot help.
func IsRefusal(status int, code string) bool {
	return (code != Foreign || status == http.StatusRequestEntityTooLarge) && status < http.StatusInternalServerError &&
		status != http.StatusRequestTimeout && status != http.StatusTooManyRequests
}

// New returns an Error with a formatted message.
func New(status int, code, format string, args ...any) *Error {
	return &Error{Status: status, Code: code, Message: fmt.Sprintf(format, args...)}
}

// Malformed reports a request that cannot be read.
func Malformed(format string, args ...any) *Error {
	return New(http.StatusBadRequest, CodeMalformed, format, args...)
}

// Forbidden reports a caller who may see a thing but not do this to it.
func Forbidden(format string, args ...any) *Error {
	return New(http.StatusForbidden, CodeForbidden, format, args...)
}

// NotFound reports a thing that is missing or hidden from the caller.
func NotFound(format string, args ...any) *Error {
	return New(http.StatusNotFound, CodeNotFound, format, args...)
}

// Conflict reports a request that the present state rules out.
func Conflict(code, format string, args ...any) *Error {
	return New(http.StatusConflict, code, format, args...)
}

// TooLarge reports a body past its limit.
func TooLarge(format string, args ...any) *Error {
	return New(http.StatusRequestEntityTooLarge, CodeTooLarge, format, args...)
}

// Invalid reports a bad value in the named field.
func Invalid(field, format string, args ...any) *Error {
	message := fmt.Sprintf(format, args...)
	return New(http.StatusUnprocessableEntity, CodeInvalidValue, "%s: %s", field, message).With("field", field)
}

// Limit reports that the caller has as many of something as they may.
func Limit(format string, args ...any) *Error {
	return New(http.StatusUnprocessableEntity, CodeLimitReached, format, args...)
}

// Unavailable reports that a service which the server depends on has failed.
func Unavailable(service string, cause error) *Error {
	e := New(http.StatusServiceUnavailable, CodeUnavailable, "the %s is not available; try again shortly", service)
	e.Cause = cause
	return e
}

// With adds a member to the JSON body and returns e.
func (e *Error) With(name string, value any) *Error {
	if e.Fields == nil {
		e.Fields = map[string]any{}
	}
	e.Fields[name] = value
	return e
}

func (e *Error) Error() string {
	if e.Cause != nil {
		return e.Message + ": " + e.Cause.Error()
	}
	return e.Message
}

func (e *Error) Unwrap() error { return e.Cause }

// MarshalJSON writes the error body of the API.
func (e *Error) MarshalJSON() ([]byte, error) {
	body := map[string]any{"error": e.Code, "message": e.Message}
	maps.Copy(body, e.Fields)
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(body)
	return bytes.TrimSpace(out.Bytes()), err
}
