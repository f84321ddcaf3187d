package records

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strconv"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/payload"
)

type recordPath struct {
	ID string `path:"id"`
}

type getInput struct {
	ID             string `path:"id"`
	IncludeDeleted bool   `query:"includeDeleted"`
	Stored         bool   `query:"stored" doc:"As it is stored, not migrated."`
	payload.Hydration
}

func (s *Service) get(ctx context.Context, c *api.Call, in *getInput) (recordrules.Record, error) {
	r, err := Get(ctx, s.db, c.Caller, in.ID)
	if err != nil {
		return r, err
	}
	if r.DeletedAt != nil && !in.IncludeDeleted {
		return r, errMissing(in.ID)
	}
	if !in.Stored {
		if err := (&catalog{db: s.db}).lift(ctx, &r); err != nil {
			return r, err
		}
	}
	setETag(c, r)
	return r, s.cfg.Payloads.Hydrate(ctx, in.Hydration, &r.Content)
}

func setETag(c *api.Call, r recordrules.Record) {
	c.Response().Header().Set("ETag", `"`+strconv.Itoa(r.Version)+`"`)
}

const selectVersions = `SELECT version, type_id, content, updated_at, entity_id FROM record_versions WHERE record_id = $1 `

type versionsInput struct {
	ID     string `path:"id"`
	Limit  int    `query:"limit" minimum:"1" maximum:"1000" doc:"1,000 by default."`
	Before int    `query:"before" minimum:"1" doc:"Only versions below this one, for the next page."`
}

func (s *Service) listVersions(ctx context.Context, c *api.Call, in *versionsInput) ([]recordrules.Version, error) {
	if _, err := Get(ctx, s.db, c.Caller, in.ID); err != nil {
		return nil, err
	}
	// Streamed, since a client takes a list shorter than its limit for the last.
	before, left := cmp.Or(in.Before, math.MaxInt32), cmp.Or(in.Limit, 1000)
	return nil, c.Send(api.JSON, func(out *api.Output) error {
		out.Text("[")
		defer out.Text("]\n")
		fetch := left
		return c.Steps(out, func(ctx context.Context) (bool, error) {
			found, more, err := db.Some[recordrules.Version](ctx, s.db, selectVersions+`AND version < $2 ORDER BY version DESC LIMIT $3`,
				in.ID, before, fetch)
			if err != nil {
				return false, err
			}
			for _, v := range found {
				out.Item(v)
				before = v.Version
			}
			left, more = left-len(found), more || len(found) == fetch
			fetch = min(left, 2*len(found)) // the next are likely as large as these
			return more && left > 0, nil
		})
	})
}

func findVersion(ctx context.Context, q db.Querier, r *recordrules.Record, version int) (recordrules.Version, error) {
	if version == r.Version {
		return r.AsVersion(), nil
	}
	return db.One[recordrules.Version](ctx, q, problem.NotFound("the record has no version %d", version), selectVersions+`AND version = $2`, r.ID, version)
}

type versionPath struct {
	ID      string `path:"id"`
	Version int    `path:"v"`
}

func (s *Service) getVersion(ctx context.Context, c *api.Call, in *versionPath) (recordrules.Version, error) {
	r, err := Get(ctx, s.db, c.Caller, in.ID)
	if err != nil {
		return recordrules.Version{}, err
	}
	return findVersion(ctx, s.db, &r, in.Version)
}

type permissions struct {
	Permissions []recordrules.Grant `json:"permissions" maxItems:"1000" nullable:"false"`
}

func (s *Service) getPermissions(ctx context.Context, c *api.Call, in *recordPath) (permissions, error) {
	r, err := Get(ctx, s.db, c.Caller, in.ID)
	return permissions{r.Permissions}, err
}

type associationQuery struct {
	ID    string `path:"id"`
	Kind  string `query:"kind" enum:"tag,attachment,relationship"`
	Label string `query:"label"`
}

type associations struct {
	Associations []recordrules.Association `json:"associations"`
}

func (s *Service) listAssociations(ctx context.Context, c *api.Call, in *associationQuery) (associations, error) {
	r, err := Get(ctx, s.db, c.Caller, in.ID)
	return associations{slices.DeleteFunc(r.Associations, func(a recordrules.Association) bool {
		return cmp.Or(in.Kind, a.Kind) != a.Kind || cmp.Or(in.Label, a.Label) != a.Label
	})}, err
}
