package records

import (
	"cmp"
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/budget"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/internal/server/payload"
)

// Batch is the part of an input that asks for the next piece of a long job. Each
// piece is one transaction, so the job may be stopped anywhere and run again.
type Batch struct {
	Cursor string `query:"cursor" maxLength:"64"`
	Limit  int    `query:"limit" minimum:"1" maximum:"1000"`
}

type progress struct {
	Changed int               `json:"changed"`
	Skipped map[string]string `json:"skipped" doc:"Why, by record id."`
	api.More
}

// each alters the next batch of the records that the caller may write and where selects, with $4 as arg.
func (s *Service) each(ctx context.Context, w *payload.Writer, b Batch, where string, arg any, alter func(*edit) error) (progress, error) {
	p, limit := progress{Skipped: map[string]string{}}, cmp.Or(b.Limit, 100)
	ids, err := db.Column[string](ctx, w, `SELECT id FROM records WHERE writers && $1 AND id > $2 AND `+where+` ORDER BY id LIMIT $3`,
		w.Caller.Principals, b.Cursor, limit, arg)
	if len(ids) == limit {
		p.Cursor = &ids[limit-1]
	}
	for i := 0; err == nil && i < len(ids); i++ {
		end := budget.Scope(ctx)
		_, err = s.change(ctx, w, Target{ID: ids[i]}, true, func(e *edit) error {
			err := alter(e)
			if e.Warning != "" {
				p.Skipped[e.ID], err = e.Warning, errNoChange
			} else if err == nil {
				p.Changed++
			}
			return err
		})
		end()
	}
	return p, err
}

type migrateInput struct {
	BaseID string `path:"id" doc:"The base id, or any version's."`
	Batch
}

func (s *Service) migrate(ctx context.Context, w *payload.Writer, _ *api.Call, in *migrateInput) (progress, error) {
	l, err := (&catalog{db: w}).lineage(ctx, in.BaseID)
	if err != nil || len(l) == 0 {
		return progress{}, cmp.Or(err, error(problem.NotFound("there is no type %.220q", in.BaseID)))
	}
	older := []string{}
	for _, t := range l[:len(l)-1] {
		older = append(older, t.ID)
	}
	return s.each(ctx, w, in.Batch, `type_id = ANY ($4)`, older, func(e *edit) error { return e.lift(ctx) })
}

func (s *Service) offload(ctx context.Context, w *payload.Writer, _ *api.Call, in *Batch) (progress, error) {
	in.Limit = cmp.Or(in.Limit, 10) // each one's bytes cost a new try of the transaction
	return s.each(ctx, w, *in, `type_id !~ '^(_|interlock/)' AND strpos(content::text, $4) > 0`, `"data:`, func(e *edit) (err error) {
		var moved int
		if e.Content, moved, err = e.MoveDataURLs(ctx, e.Content); err == nil && moved == 0 {
			return errNoChange
		}
		return err
	})
}

type history struct {
	Record   recordrules.Record    `json:"record"`
	Versions []recordrules.Version `json:"versions" required:"false"`
}

type imported struct {
	Stored bool `json:"stored" doc:"False if the store had this version of it already, or a later one."`
}

func (s *Service) importRecord(ctx context.Context, w *payload.Writer, _ *api.Call, in *struct{ Body history }) (imported, error) {
	r := in.Body.Record
	if have, err := Get(ctx, w, w.Caller, r.ID); err == nil {
		later, err := r.Succeeds(have, in.Body.Versions)
		if later {
			err = problem.Conflict(problem.CodeAlreadyExists, "the record %s is here in an earlier state; a server takes only records that it lacks", r.ID)
		}
		return imported{}, err
	}
	return imported{true}, s.watched(ctx, w, r.ID, r.TypeID, func() (*recordrules.Record, error) {
		if err := Import(ctx, w, w.Caller, &r, in.Body.Versions); err != nil {
			return nil, err
		}
		return &r, Announce(ctx, w, w.Caller, &r, "created", journal.Records)
	})
}

// Import stores a record from another store as it is, with its authors, times and history.
func Import(ctx context.Context, tx pgx.Tx, caller api.Caller, r *recordrules.Record, versions []recordrules.Version) error {
	defer budget.Scope(ctx)()
	if err := budget.ChargeTree(ctx, r.Content); err != nil {
		return err
	}
	e := newEdit(&payload.Writer{Tx: tx, Caller: caller}, *r)
	content, err := recordrules.DecodeObject("record.content", e.Content)
	t, typeErr := e.types.find(ctx, e.TypeID)
	if err := cmp.Or(recordrules.CheckID("record.id", e.ID), err, typeErr); err != nil {
		return err
	}
	if e.Associations, err = recordrules.NormalizeAll(e.Associations); err != nil {
		return err
	}
	if err := cmp.Or(t.Check(content), e.checkAncestry(ctx)); err != nil {
		return err
	}
	e.Content, e.Version = recordrules.Encode(content), max(e.Version, 1)
	if err := insert(ctx, tx, caller, &e.Record); err != nil {
		return err
	}
	*r = e.Record
	return e.importVersions(ctx, versions)
}

// checkAncestry looks for a cycle, which only an import could make: its parent need not be here yet.
func (e *edit) checkAncestry(ctx context.Context) error {
	cyclic, err := db.Value[bool](ctx, e, `
		WITH RECURSIVE up (id) AS (SELECT $1::text UNION SELECT parent_id FROM records JOIN up USING (id))
		SELECT EXISTS (SELECT FROM up WHERE id = $2)`, e.ParentID, e.ID)
	if cyclic {
		return problem.Invalid("record.parentId", "would make a cycle")
	}
	return err
}

func (e *edit) importVersions(ctx context.Context, versions []recordrules.Version) error {
	seen := map[int]bool{}
	for i, v := range versions {
		end := budget.Scope(ctx)
		if err := budget.ChargeTree(ctx, v.Content); err != nil {
			return err
		}
		field := fmt.Sprintf("versions[%d]", i)
		content, err := recordrules.DecodeObject(field+".content", v.Content)
		if err != nil {
			return err
		}
		if seen[v.Version] || v.Version >= e.Version || recordrules.BaseOf(v.TypeID) != recordrules.BaseOf(e.TypeID) {
			return problem.Invalid(field, "is repeated, is not earlier than the record, or is of another type")
		}
		seen[v.Version], v.Content = true, recordrules.Encode(content)
		if err := keepVersion(ctx, e, e.ID, v); err != nil {
			return err
		}
		if err := referFromVersion(ctx, e, e.Caller, e.ID, v); err != nil {
			return err
		}
		end()
	}
	return nil
}
