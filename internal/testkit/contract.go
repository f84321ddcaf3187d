package testkit

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

const jsonType = "application/json"

// contract is the server's OpenAPI document. Every JSON answer that a test gets
// from a [Node], and every event that a [Listener] hears, must agree with it.
type contract struct {
	Paths map[string]map[string]struct {
		Responses map[string]struct {
			Content map[string]struct{ Schema json.RawMessage }
		}
	}

	mu       sync.Mutex
	compiler *jsonschema.Compiler
}

// documented is read from the first node that starts, since all have the same.
var documented struct {
	once sync.Once
	*contract
	err error
}

func (n *Node) contract() *contract {
	n.t.Helper()
	documented.once.Do(func() { documented.contract, documented.err = readContract(n.As("").Do("GET /openapi.json").Body) })
	return Must(documented.contract, documented.err)(n.t)
}

// checked is false in a benchmark, which would measure the check.
func (n *Node) checked() bool {
	_, measuring := n.t.(*testing.B)
	return !measuring
}

func readContract(doc []byte) (*contract, error) {
	// A client must ignore members that it does not know, but the server may send none that it does not document.
	doc = bytes.ReplaceAll(doc, []byte(`"additionalProperties":true`), []byte(`"additionalProperties":false`))
	c := &contract{compiler: jsonschema.NewCompiler()}
	tree, err := jsonschema.UnmarshalJSON(bytes.NewReader(doc))
	if err != nil {
		return nil, fmt.Errorf("the OpenAPI document: %w: %.200s", err, doc)
	}
	return c, errors.Join(json.Unmarshal(doc, c), c.compiler.AddResource("urn:openapi", tree))
}

// validate checks JSON against the schema that the steps lead to from the document's root.
func (c *contract) validate(data []byte, steps ...string) error {
	pointer := []string{"urn:openapi#"}
	for _, step := range steps {
		pointer = append(pointer, strings.ReplaceAll(step, "/", "~1"))
	}
	c.mu.Lock()
	schema, err := c.compiler.Compile(strings.Join(pointer, "/"))
	c.mu.Unlock()
	if err != nil {
		return err
	}
	value, err := jsonschema.UnmarshalJSON(bytes.NewReader(data))
	if err != nil {
		return err
	}
	return schema.Validate(value)
}

// route returns the documented path that serves a request, or "".
func (c *contract) route(method, path string) (best string) {
	for route, operations := range c.Paths {
		// Where two fit, a word goes before a parameter, as it does in ASCII.
		if _, ok := operations[method]; ok && fits(route, path) && (best == "" || route < best) {
			best = route
		}
	}
	return best
}

func fits(route, path string) bool {
	want, got := strings.Split(route, "/"), strings.Split(path, "/")
	for i, segment := range want {
		if i >= len(got) || segment != got[i] && !strings.HasPrefix(segment, "{") {
			return false
		}
	}
	return len(want) == len(got)
}

func (c *contract) checkAnswer(r *http.Request, status int, body []byte) error {
	method := strings.ToLower(r.Method)
	route := c.route(method, r.URL.EscapedPath())
	responses := c.Paths[route][method].Responses
	for _, key := range []string{strconv.Itoa(status), fmt.Sprint(status/100, "XX"), "default"} {
		if response, ok := responses[key]; ok {
			if response.Content[jsonType].Schema == nil { // a file, which happens to be JSON
				return nil
			}
			return c.validate(body, "paths", route, method, "responses", key, "content", jsonType, "schema")
		}
	}
	return nil // there is no such route
}

// events returns the names of the documented events, in the document's order.
func (c *contract) events() (names []string) {
	var stream struct {
		Items struct{ OneOf []struct{ Title string } }
	}
	_ = json.Unmarshal(c.Paths["/api/events"]["get"].Responses["200"].Content["text/event-stream"].Schema, &stream)
	for _, event := range stream.Items.OneOf {
		names = append(names, event.Title)
	}
	return names
}

func (c *contract) checkEvent(name string, data []byte) error {
	for i, known := range c.events() {
		if known == name {
			return c.validate(data, "paths", "/api/events", "get", "responses", "200", "content", "text/event-stream",
				"schema", "items", "oneOf", strconv.Itoa(i), "properties", "data")
		}
	}
	return errors.New("it is not declared with api.Event")
}

// checkedTransport holds answers to the contract. It keeps the first fault for
// the end of the test, since a request may outlive it.
type checkedTransport struct {
	*http.Transport
	contract *contract

	mu    sync.Mutex
	fault error
}

// checkAnswers makes the test fail if an answer from now on departs from the OpenAPI document.
func (n *Node) checkAnswers(plain *http.Transport) {
	n.t.Helper()
	checked := &checkedTransport{Transport: plain, contract: n.contract()}
	n.http.Transport = checked
	n.t.Cleanup(func() {
		checked.mu.Lock()
		defer checked.mu.Unlock()
		if checked.fault != nil {
			n.t.Error(checked.fault)
		}
	})
}

func (t *checkedTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	resp, err := t.Transport.RoundTrip(r)
	if err != nil || r.Method == http.MethodHead || resp.Header.Get("Content-Type") != jsonType {
		return resp, err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err != nil {
		return nil, err
	}
	if err := t.contract.checkAnswer(r, resp.StatusCode, body); err != nil {
		t.mu.Lock()
		defer t.mu.Unlock()
		if t.fault == nil {
			t.fault = fmt.Errorf("the answer %d to %s %s departs from the OpenAPI document: %.1000w", resp.StatusCode, r.Method, r.URL.Path, err)
		}
	}
	answered := *resp
	answered.Body = io.NopCloser(bytes.NewReader(body))
	return &answered, nil
}
