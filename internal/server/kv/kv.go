// Package kv stores JSON values by namespace and key.
//
// A namespace is a record, made by the first write to it, and private to that
// writer until its permissions say otherwise. Every write gives the value an ETag
// that no value has had before, so a swap cannot mistake a new value for an old one.
package kv

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/budget"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/payload"
	"github.com/interlock-cad/interlock/records"
)

type handlers struct {
	db       db.Querier
	payloads *payload.Service
}

// Routes registers the key-value routes.
func Routes(r *api.Router, payloads *payload.Service) {
	h := handlers{r.Pool, payloads}
	api.Handle(r, api.Op{Route: "GET /api/kv/{namespace}", Role: api.Viewer, Summary: "List a namespace's keys"}, h.list)
	api.Handle(r, api.Op{Route: "GET /api/kv/{namespace}/{key}", Role: api.Viewer, Summary: "Read a value"}, h.get)
	payload.Write(r, payloads, api.Op{Route: "PUT /api/kv/{namespace}/{key}", Role: api.Editor, MaxBody: payload.MaxBody, Trees: true,
		OrStatus: []int{http.StatusCreated, http.StatusAccepted},
		Summary:  "Store a value; 201 if the key is new"}, h.put)
	api.Write(r, api.Op{Route: "DELETE /api/kv/{namespace}/{key}", Role: api.Editor, Summary: "Delete a value"}, h.delete)
	payload.Write(r, payloads, api.Op{Route: "POST /api/kv-offload", Role: api.Admin,
		Summary: "Move the inline data URLs of a batch of values out to blobs"}, h.offload)
}

// Path is the part of an input that names a value.
type Path struct {
	Namespace string `path:"namespace" maxLength:"200"`
	Key       string `path:"key" maxLength:"500"`
}

// Conditions are the part of an input that makes a write depend on what is there.
type Conditions struct {
	IfMatch     string `header:"If-Match" doc:"Write only if the value has this ETag."`
	IfNoneMatch string `header:"If-None-Match" doc:"With *, write only if the key is new."`
}

// check takes the present ETag, or "" if there is no value.
func (c Conditions) check(etag string) error {
	if c.IfMatch != "" && (etag == "" || !api.MatchesETag(c.IfMatch, etag)) || c.IfNoneMatch != "" && etag != "" && api.MatchesETag(c.IfNoneMatch, etag) {
		return problem.New(http.StatusPreconditionFailed, problem.CodePreconditionFailed, "the value is not as the condition expects; read it again").
			With("etag", db.Null(quoted(etag)))
	}
	return nil
}

func quoted(etag string) string {
	if etag == "" {
		return ""
	}
	return `"` + etag + `"`
}

func findNamespace(ctx context.Context, q db.Querier, caller api.Caller, name string, write bool) (records.Named, error) {
	space, err := records.FindNamed(ctx, q, caller, recordrules.NamespaceType, name)
	return space, cmp.Or(err, space.Allows(write, "namespace", name))
}

func errNoKey(p Path) error { return problem.NotFound("there is no key %q in %s", p.Key, p.Namespace) }

// lockKey makes the writers of a key take turns, whether or not it exists, and returns its ETag.
func lockKey(ctx context.Context, tx pgx.Tx, spaceID, key string) (string, error) {
	if _, err := tx.Exec(ctx, `SELECT pg_advisory_xact_lock(hashtext($1), hashtext($2))`, spaceID, key); err != nil {
		return "", err
	}
	return db.Value[string](ctx, tx, `SELECT coalesce((SELECT etag::text FROM kv WHERE namespace_id = $1 AND key = $2), '')`, spaceID, key)
}

func store(ctx context.Context, w *payload.Writer, spaceID, key string, value json.RawMessage) (etag string, err error) {
	if err := payload.Refer(ctx, w, w.Caller, spaceID, "key "+key, payload.HashesIn(value)); err != nil {
		return "", err
	}
	return db.Value[string](ctx, w, `
		INSERT INTO kv (namespace_id, key, value) VALUES ($1, $2, $3::text::jsonb)
		ON CONFLICT (namespace_id, key) DO UPDATE SET value = excluded.value, etag = excluded.etag RETURNING etag::text`, spaceID, key, string(value))
}

type putInput struct {
	Path
	Conditions
	Body json.RawMessage
}

type stored struct {
	ETag    *string        `json:"etag" doc:"Null if the value was dropped and there is no earlier one."`
	Payload payload.Report `json:"payload"`
}

func (handlers) put(ctx context.Context, w *payload.Writer, c *api.Call, in *putInput) (out stored, err error) {
	value, err := recordrules.Decode(in.Body)
	if err := cmp.Or(err, recordrules.CheckValue("value", value), records.CheckName("namespace", in.Namespace)); err != nil {
		return out, err
	}
	space, err := records.EnsureNamed(ctx, w, c.Caller, recordrules.NamespaceType, in.Namespace, nil)
	if err := cmp.Or(err, space.Allows(true, "namespace", in.Namespace)); err != nil {
		return out, err
	}
	etag, err := lockKey(ctx, w, space.ID, in.Key)
	if err := cmp.Or(err, in.check(etag)); err != nil {
		return out, err
	}
	fitted, reports, err := w.Fit(ctx, payload.Target{Namespace: in.Namespace, Key: in.Key}, value)
	if err != nil {
		return out, err
	}
	if reports[0].Dropped() {
		c.Status = http.StatusAccepted
		return stored{db.Null(quoted(etag)), reports[0]}, nil
	}
	if etag == "" {
		c.Status = http.StatusCreated
	}
	etag, err = store(ctx, w, space.ID, in.Key, recordrules.Encode(fitted[0]))
	c.Response().Header().Set("ETag", quoted(etag))
	return stored{new(quoted(etag)), reports[0]}, err
}

type getInput struct {
	Path
	payload.Hydration
}

func (h handlers) get(ctx context.Context, c *api.Call, in *getInput) (json.RawMessage, error) {
	space, err := findNamespace(ctx, h.db, c.Caller, in.Namespace, false)
	if err != nil {
		return nil, err
	}
	row, err := db.One[struct{ Value, ETag string }](ctx, h.db, errNoKey(in.Path),
		`SELECT value::text, etag::text FROM kv WHERE namespace_id = $1 AND key = $2`, space.ID, in.Key)
	if err != nil {
		return nil, err
	}
	value := json.RawMessage(row.Value)
	c.Response().Header().Set("ETag", quoted(row.ETag))
	err = h.payloads.Hydrate(ctx, in.Hydration, &value)
	return value, err
}

type deleteInput struct {
	Path
	Conditions
}

func (handlers) delete(ctx context.Context, tx pgx.Tx, c *api.Call, in *deleteInput) (none api.None, err error) {
	space, err := findNamespace(ctx, tx, c.Caller, in.Namespace, true)
	if err != nil {
		return none, err
	}
	etag, err := lockKey(ctx, tx, space.ID, in.Key)
	if err := cmp.Or(err, in.check(etag)); err != nil {
		return none, err
	}
	if etag == "" {
		return none, errNoKey(in.Path)
	}
	if _, err := tx.Exec(ctx, `DELETE FROM kv WHERE namespace_id = $1 AND key = $2`, space.ID, in.Key); err != nil {
		return none, err
	}
	return none, payload.Refer(ctx, tx, c.Caller, space.ID, "key "+in.Key, nil)
}

type listInput struct {
	Namespace string `path:"namespace"`
	Prefix    string `query:"prefix"`
	api.Page
}

type keyPage struct {
	Keys     []string `json:"keys"`
	RecordID string   `json:"record_id" doc:"The record whose permissions share the namespace."`
	api.More
}

func (h handlers) list(ctx context.Context, c *api.Call, in *listInput) (page keyPage, err error) {
	space, err := findNamespace(ctx, h.db, c.Caller, in.Namespace, false)
	after, cursorErr := in.After()
	if err := cmp.Or(err, cursorErr); err != nil {
		return page, err
	}
	keys, err := db.Column[string](ctx, h.db, `
		SELECT key FROM kv WHERE namespace_id = $1 AND key > $2 AND key >= $3 AND key < $3 || U&'\+10FFFF' ORDER BY key LIMIT $4`,
		space.ID, after, in.Prefix, in.Fetch())
	page.RecordID = space.ID
	page.Keys, page.More = api.Cut(in.Page, keys, func(key string) string { return key })
	return page, err
}

type progress struct {
	Changed int `json:"changed"`
	api.More
}

func (handlers) offload(ctx context.Context, w *payload.Writer, _ *api.Call, in *api.Page) (p progress, err error) {
	type place struct{ SpaceID, Key string }
	after, err := in.After()
	if err != nil {
		return p, err
	}
	in.Limit = cmp.Or(in.Limit, 10) // each one's bytes cost a new try of the transaction
	spaceID, key, _ := strings.Cut(after, " ")
	found, err := db.All[place](ctx, w, `
		SELECT namespace_id, key FROM kv WHERE (namespace_id, key) > ($1, $2) AND strpos(value::text, '"data:') > 0 ORDER BY 1, 2 LIMIT $3`,
		spaceID, key, in.Fetch())
	if err != nil {
		return p, err
	}
	found, p.More = api.Cut(*in, found, func(at place) string { return at.SpaceID + " " + at.Key })
	for _, at := range found {
		end := budget.Scope(ctx)
		if _, err := lockKey(ctx, w, at.SpaceID, at.Key); err != nil {
			return p, err
		}
		old, err := db.Value[string](ctx, w, `SELECT coalesce((SELECT value::text FROM kv WHERE namespace_id = $1 AND key = $2), 'null')`, at.SpaceID, at.Key)
		if err := cmp.Or(err, budget.ChargeTree(ctx, []byte(old))); err != nil {
			return p, err
		}
		value, moved, err := w.MoveDataURLs(ctx, []byte(old))
		if err == nil && moved > 0 {
			p.Changed++
			_, err = store(ctx, w, at.SpaceID, at.Key, value)
		}
		if end(); err != nil {
			return p, err
		}
	}
	return p, nil
}
