package client

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"

	"github.com/interlock-cad/interlock/internal/recordrules"
)

// Absent is the ifMatch of a write that succeeds only if the key is new. An ETag
// has it succeed only if the value is still that one, and "" always. Otherwise it
// fails with [CodePreconditionFailed].
const Absent = "absent"

// Stored is the outcome of storing a value.
type Stored struct {
	ETag    string  `json:"etag"`
	Payload Payload `json:"payload"`
}

func kvRequest(method, namespace, key string, body any, ifMatch string) *request {
	r := newRequest(method, pathf("/api/kv/%s/%s", namespace, key), body)
	if ifMatch == Absent {
		r.header.Set("If-None-Match", "*")
	} else if ifMatch != "" {
		r.header.Set("If-Match", ifMatch)
	}
	return r
}

// Value returns a key's value and its ETag.
func (c *Client) Value(ctx context.Context, namespace, key string) (value json.RawMessage, etag string, err error) {
	r := kvRequest(http.MethodGet, namespace, key, nil, "").hydrated(ctx)
	value, err = call[json.RawMessage](ctx, c, r)
	return value, r.answered.Get("ETag"), err
}

// PutValue stores a value. The first write to a namespace makes it, private to the writer.
func (c *Client) PutValue(ctx context.Context, namespace, key string, value json.RawMessage, ifMatch string) (Stored, error) {
	return call[Stored](ctx, c, kvRequest(http.MethodPut, namespace, key, value, ifMatch))
}

// DeleteValue deletes a key.
func (c *Client) DeleteValue(ctx context.Context, namespace, key, ifMatch string) error {
	return c.do(ctx, kvRequest(http.MethodDelete, namespace, key, nil, ifMatch))
}

// Keys lists a namespace's keys that begin with prefix.
func (c *Client) Keys(ctx context.Context, namespace, prefix string) ([]string, error) {
	return list[string](ctx, c, get(pathf("/api/kv/%s", namespace)).with("prefix", prefix), "keys")
}

// ShareNamespace replaces the grants of one's own namespace.
func (c *Client) ShareNamespace(ctx context.Context, namespace string, grants []Grant) error {
	return c.share(ctx, recordrules.NamespaceType, namespace, grants)
}

func (c *Client) share(ctx context.Context, typeID, name string, grants []Grant) error {
	page, err := c.QueryRecords(ctx, Query{TypeIDs: []string{typeID}, Content: recordrules.Encode(map[string]string{"name": name})})
	if err != nil {
		return err
	}
	if len(page.Records) == 0 {
		return &Error{Status: http.StatusNotFound, Code: CodeNotFound, Message: fmt.Sprintf("you may see nothing named %q", name)}
	}
	return c.SetPermissions(ctx, page.Records[0].ID, grants)
}
