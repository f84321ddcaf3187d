package records

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/budget"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/internal/server/payload"
)

const (
	maxTypes    = 10_000
	selectTypes = `SELECT id, base_id, version, name, schema, schema_hash, migrates_from, migration, created_at FROM record_types `
)

// catalog looks types up for one request.
type catalog struct {
	db    db.Querier
	bases map[string]recordrules.Lineage
	lock  bool // keeps a type from being replaced under a write that uses it
}

func (c *catalog) lineage(ctx context.Context, id string) (l recordrules.Lineage, err error) {
	base := recordrules.BaseOf(id)
	if recordrules.IsReserved(base) {
		return slices.DeleteFunc(recordrules.BuiltIn(), func(t recordrules.Type) bool { return t.BaseID != base }), nil
	}
	if l, known := c.bases[base]; known {
		return l, nil
	}
	sql := selectTypes + `WHERE base_id = $1 ORDER BY version`
	if c.lock {
		sql += ` FOR KEY SHARE`
	}
	if l, err = db.All[recordrules.Type](ctx, c.db, sql, base); c.bases == nil {
		c.bases = map[string]recordrules.Lineage{}
	}
	c.bases[base] = l
	return l, err
}

func (c *catalog) find(ctx context.Context, id string) (recordrules.Type, error) {
	l, err := c.lineage(ctx, id)
	if err != nil {
		return recordrules.Type{}, err
	}
	return l.Find(id)
}

// lift shows a record at its type's newest version.
func (c *catalog) lift(ctx context.Context, r *recordrules.Record) error {
	l, err := c.lineage(ctx, r.TypeID)
	if err != nil || len(l) == 0 || l[len(l)-1].ID == r.TypeID {
		return err
	}
	end := budget.Scope(ctx)
	if err := budget.ChargeTree(ctx, r.Content); err != nil {
		return err
	}
	typeID, content, warning := l.Lift(r.TypeID, r.Content, recordrules.ByPatch)
	if typeID != r.TypeID {
		var allowed bool
		if allowed, err = c.mayRefer(ctx, l, r.Content, content); !allowed {
			typeID, content = r.TypeID, r.Content
			warning = "the migration refers to a file that its author may not read, so the record is as stored"
		}
	}
	r.TypeID, r.Content, r.Warning = typeID, content, warning
	end()
	return cmp.Or(err, budget.Charge(ctx, 2*int64(len(content))))
}

// mayRefer reports whether lifted content has only the blob references that it had as stored, and those that
// a migration spells out and the type's owner may read. Whoever may read a value may read what it refers to.
func (c *catalog) mayRefer(ctx context.Context, l recordrules.Lineage, stored, lifted json.RawMessage) (bool, error) {
	hashes, known := payload.HashesIn(lifted), map[string]bool{}
	if len(hashes) == 0 {
		return true, nil
	}
	for _, hash := range payload.HashesIn(stored) {
		known[hash] = true
	}
	for _, hash := range hashes {
		if known[hash] {
			continue
		}
		if hash == "" || !slices.ContainsFunc(l, func(t recordrules.Type) bool { return bytes.Contains(t.Migration, []byte(hash)) }) {
			return false, nil
		}
		owner, err := db.One[api.Caller](ctx, c.db, nil, `
			SELECT c.id, username, role, principals, '' FROM record_types t JOIN callers c ON c.id = owner_id WHERE t.id = $1`, l[len(l)-1].ID)
		if err != nil {
			return false, err
		}
		if blob, err := blobs.Find(ctx, c.db, owner.ID, owner.Principals, hash); blob.Hash == "" {
			return false, err
		}
		known[hash] = true
	}
	return true, nil
}

type typePath struct {
	ID string `path:"id"`
}

func (s *Service) getType(ctx context.Context, _ *api.Call, in *typePath) (recordrules.Type, error) {
	l, err := (&catalog{db: s.db}).lineage(ctx, in.ID)
	t, missing := l.Find(in.ID)
	if err == nil && missing != nil {
		err = problem.NotFound("there is no type %.220q", in.ID)
	}
	return t, err
}

type typeQuery struct {
	CompatibleWith string `query:"compatibleWith" doc:"Only the types that have this one's required fields."`
}

func (s *Service) listTypes(ctx context.Context, c *api.Call, in *typeQuery) ([]recordrules.Type, error) {
	var target *recordrules.Type
	if in.CompatibleWith != "" {
		t, err := s.getType(ctx, c, &typePath{in.CompatibleWith})
		if err != nil {
			return nil, err
		}
		target = &t
	}
	return nil, c.Send(api.JSON, func(out *api.Output) error {
		write := func(types []recordrules.Type) {
			if target != nil {
				types = recordrules.Compatible(types, *target)
			}
			for _, t := range types {
				out.Item(t)
			}
		}
		out.Text("[")
		defer out.Text("]\n")
		write(recordrules.BuiltIn())
		var last recordrules.Type
		return c.Steps(out, func(ctx context.Context) (bool, error) {
			types, more, err := db.Some[recordrules.Type](ctx, s.db, selectTypes+`WHERE (base_id, version) > ($1, $2) ORDER BY base_id, version`,
				last.BaseID, last.Version)
			if err != nil || len(types) == 0 {
				return false, err
			}
			last = types[len(types)-1]
			write(types)
			return more, nil
		})
	})
}

func (s *Service) saveType(ctx context.Context, tx pgx.Tx, c *api.Call, in *struct{ Body recordrules.Type }) (recordrules.Type, error) {
	t, err := in.Body.Complete()
	if err != nil {
		return t, err
	}
	if _, err := tx.Exec(ctx, `SELECT pg_advisory_xact_lock(hashtext('interlock types'))`); err != nil {
		return t, err
	}
	l, err := (&catalog{db: tx}).lineage(ctx, t.ID)
	if err != nil {
		return t, err
	}
	old, missing := l.Find(t.ID)
	switch {
	case missing == nil && t.Repeats(old):
		return old, nil
	case t.SchemaHash != old.SchemaHash && (c.Role != api.Admin || !in.Body.IsCopy()):
		if err := t.CheckKeys(); err != nil {
			return t, err
		}
	}
	if missing == nil {
		if err := checkReplacement(ctx, tx, t, old); err != nil {
			return t, err
		}
	}
	if err := t.CheckNotReserved(); err != nil {
		return t, err
	}

	// A new version changes how everyone's records read, so it is for whoever began the type.
	var owner string
	var count int
	if err := tx.QueryRow(ctx, `SELECT coalesce((SELECT owner_id FROM record_types WHERE base_id = $1 LIMIT 1), $2), count(*) FROM record_types`,
		t.BaseID, c.ID).Scan(&owner, &count); err != nil {
		return t, err
	}
	if owner != c.ID && c.Role != api.Admin {
		return t, problem.Forbidden("only whoever first registered %s, or an admin, may change it or add a version", t.BaseID)
	}
	if count >= maxTypes {
		return t, problem.Limit("there are %d types, the most allowed", maxTypes)
	}
	var createdAt *time.Time
	if c.Role == api.Admin && !t.CreatedAt.IsZero() { // a copy from another store
		createdAt = &t.CreatedAt
	}
	if err := tx.QueryRow(ctx, `
		INSERT INTO record_types (id, base_id, version, name, schema, schema_hash, migrates_from, migration, owner_id, created_at)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, coalesce($10, now()))
		ON CONFLICT (id) DO UPDATE SET name = $4, schema = $5, schema_hash = $6, migrates_from = $7, migration = $8
		RETURNING created_at`,
		t.ID, t.BaseID, t.Version, t.Name, t.Schema, t.SchemaHash, t.MigratesFrom, t.Migration, owner, createdAt).Scan(&t.CreatedAt); err != nil {
		return t, err
	}
	return t, journal.Record(ctx, tx, c.Username, "type.saved", "", map[string]any{"type_id": t.ID})
}

func checkReplacement(ctx context.Context, tx pgx.Tx, t, old recordrules.Type) error {
	// This waits for the writes that are using the type.
	if _, err := tx.Exec(ctx, `SELECT FROM record_types WHERE id = $1 FOR UPDATE`, t.ID); err != nil {
		return err
	}
	inUse, err := db.Value[bool](ctx, tx,
		`SELECT EXISTS (SELECT FROM records WHERE type_id = $1) OR EXISTS (SELECT FROM record_versions WHERE type_id = $1)`, t.ID)
	return cmp.Or(err, t.Replaces(old, inUse))
}
