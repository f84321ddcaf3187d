package testkit

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
)

// Reply is an HTTP response. Its checks stop the test, and return it for more.
type Reply struct {
	Status int
	Header http.Header
	Body   []byte

	t     T
	route string
}

func (r *Reply) fill(c *http.Client, req *http.Request) error {
	resp, err := c.Do(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	r.Status, r.Header = resp.StatusCode, resp.Header
	if resp.Header.Get("Content-Type") != "text/event-stream" { // which has no end
		r.Body, err = io.ReadAll(resp.Body)
	}
	return err
}

// Is checks the status.
func (r Reply) Is(status int) Reply {
	r.t.Helper()
	if r.Status != status {
		r.t.Fatalf("%s: got %d, want %d: %.2000s", r.route, r.Status, status, r.Body)
	}
	return r
}

// Fails checks the status, the error code, and that the message names each of the causes.
func (r Reply) Fails(status int, code string, causes ...string) Reply {
	r.t.Helper()
	message := r.Is(status).Has(`{"error": %q}`, code).Text("message")
	for _, cause := range causes {
		if !strings.Contains(message, cause) {
			r.t.Fatalf("%s: the message %q does not name %q", r.route, message, cause)
		}
	}
	return r
}

// Has checks the body as HasJSON does.
func (r Reply) Has(pattern string, args ...any) Reply {
	r.t.Helper()
	HasJSON(r.t, r.Body, pattern, args...)
	return r
}

// Text returns the value at a path of member names and indexes, such as "items.0.id".
func (r Reply) Text(path string) string {
	r.t.Helper()
	var node any
	Check(r.t, json.Unmarshal(r.Body, &node))
	for step := range strings.SplitSeq(path, ".") {
		object, _ := node.(map[string]any)
		array, _ := node.([]any)
		node = object[step]
		if i, err := strconv.Atoi(step); err == nil && i < len(array) {
			node = array[i]
		}
	}
	if node == nil {
		r.t.Fatalf("%s: no %s in %s", r.route, path, r.Body)
	}
	return fmt.Sprint(node)
}
