package client

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	mathrand "math/rand/v2"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// Client talks to one server as one account. It is safe for concurrent use.
type Client struct {
	base    string
	token   string
	http    *http.Client
	retries int
}

// Option adjusts a Client.
type Option func(*Client)

// WithHTTPClient sends requests through hc. It should have no overall timeout,
// which would cut off transfers and event streams.
func WithHTTPClient(hc *http.Client) Option { return func(c *Client) { c.http = hc } }

// WithRetries sets how often a call is tried again. The default is 3.
func WithRetries(n int) Option { return func(c *Client) { c.retries = n } }

// New returns a Client for the server at serverURL.
func New(serverURL, token string, options ...Option) (*Client, error) {
	u, err := url.Parse(serverURL)
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return nil, fmt.Errorf("the server URL %q is not of the form http(s)://host[:port]", serverURL)
	}
	c := &Client{base: strings.TrimRight(serverURL, "/"), token: token, http: http.DefaultClient, retries: 3}
	for _, option := range options {
		option(c)
	}
	return c, nil
}

type idempotencyKey struct{}

// WithIdempotencyKey names the one write made with the returned context, so
// that it can be sent again safely even by another process.
func WithIdempotencyKey(ctx context.Context, key string) context.Context {
	return context.WithValue(ctx, idempotencyKey{}, key)
}

// request is an HTTP request that can be sent more than once.
type request struct {
	method, path string
	query        url.Values
	header       http.Header
	body         func() (io.Reader, int64, error)
	repeatable   bool        // harmless to repeat, so it needs no key
	answered     http.Header // of the last response
}

func newRequest(method, path string, body any) *request {
	r := &request{method: method, path: path, query: url.Values{}, header: http.Header{}, repeatable: method == http.MethodGet}
	if body != nil {
		r.header.Set("Content-Type", "application/json")
		r.body = func() (io.Reader, int64, error) {
			var data bytes.Buffer
			encoder := json.NewEncoder(&data)
			encoder.SetEscapeHTML(false) // or XML would count several times over against the limit
			err := encoder.Encode(body)
			return &data, int64(data.Len()), err
		}
	}
	return r
}

func get(path string) *request { return newRequest(http.MethodGet, path, nil) }

// with sets a query parameter, unless its value is empty.
func (r *request) with(name, value string) *request {
	if value != "" {
		r.query.Set(name, value)
	}
	return r
}

// pathf fills a path's %s verbs with escaped segments.
func pathf(format string, segments ...string) string {
	args := make([]any, len(segments))
	for i, s := range segments {
		args[i] = url.PathEscape(s)
	}
	return fmt.Sprintf(format, args...)
}

// open sends r once. A response is returned only if it is a success.
func (c *Client) open(ctx context.Context, r *request) (*http.Response, error) {
	var body io.Reader
	var length int64
	if r.body != nil {
		var err error
		if body, length, err = r.body(); err != nil {
			return nil, err
		}
	}
	req, err := http.NewRequestWithContext(ctx, r.method, c.base+r.path, body)
	if err != nil {
		return nil, err
	}
	req.URL.RawQuery, req.Header, req.ContentLength = r.query.Encode(), r.header.Clone(), length
	req.Header.Set("Authorization", "Bearer "+c.token)
	resp, err := c.http.Do(req)
	if err != nil {
		return nil, unreachable{err}
	}
	if resp.StatusCode >= http.StatusMultipleChoices {
		defer resp.Body.Close()
		return nil, readError(resp)
	}
	return resp, nil
}

// retry calls attempt until it succeeds, fails for good, or has had its tries.
func (c *Client) retry(ctx context.Context, attempt func() error) error {
	for n := 0; ; n++ {
		err := attempt()
		if n >= c.retries || !IsTemporary(err) || wait(ctx, n, err) != nil {
			return err
		}
	}
}

// wait pauses before retry n: 200 ms, doubling to half a minute, with jitter,
// and no less than the server asked for.
func wait(ctx context.Context, n int, cause error) error {
	d := min(200*time.Millisecond<<min(n, 8), 30*time.Second)
	d += mathrand.N(d / 4)
	if e, ok := errors.AsType[*Error](cause); ok {
		d = max(d, e.retryAfter)
	}
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}

// call sends r and decodes the answer, if it has a body.
func call[T any](ctx context.Context, c *Client, r *request) (out T, err error) {
	if key, ok := ctx.Value(idempotencyKey{}).(string); ok && r.method != http.MethodGet {
		r.header.Set("Idempotency-Key", key)
	} else if !r.repeatable {
		r.header.Set("Idempotency-Key", rand.Text())
	}
	err = c.retry(ctx, func() error {
		resp, err := c.open(ctx, r)
		if err != nil {
			return err
		}
		defer resp.Body.Close()
		r.answered = resp.Header
		data, err := io.ReadAll(resp.Body)
		if err != nil {
			return unreachable{err}
		}
		if len(data) > 0 && json.Unmarshal(data, &out) != nil {
			return c.notInterlock(fmt.Sprintf("%.60q", data))
		}
		return nil
	})
	return out, err
}

// do is call for an answer that says nothing new.
func (c *Client) do(ctx context.Context, r *request) error {
	_, err := call[struct{}](ctx, c, r)
	return err
}

// pages yields each page of a list, as its members by name.
func (c *Client) pages(ctx context.Context, r *request) iter.Seq2[map[string]json.RawMessage, error] {
	return func(yield func(map[string]json.RawMessage, error) bool) {
		r.query.Del("cursor")
		for {
			page, err := call[map[string]json.RawMessage](ctx, c, r)
			var cursor string
			if !yield(page, err) || json.Unmarshal(page["cursor"], &cursor) != nil || cursor == "" {
				return
			}
			r.with("cursor", cursor)
		}
	}
}

// each yields the elements of a paged list.
func each[T any](ctx context.Context, c *Client, r *request, member string) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for page, err := range c.pages(ctx, r) {
			var rows []T
			if err == nil {
				err = json.Unmarshal(page[member], &rows)
			}
			if err != nil {
				yield(*new(T), err)
				return
			}
			for _, row := range rows {
				if !yield(row, nil) {
					return
				}
			}
		}
	}
}

// listPage is how many rows are asked for when all are wanted. The server works out
// some lists afresh for each page, so the pages had better be few.
const listPage = "5000"

// list returns the whole of a paged list.
func list[T any](ctx context.Context, c *Client, r *request, member string) ([]T, error) {
	all := []T{}
	for row, err := range each[T](ctx, c, r.with("limit", listPage), member) {
		if err != nil {
			return nil, err
		}
		all = append(all, row)
	}
	return all, nil
}
