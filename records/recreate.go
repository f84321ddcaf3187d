package records

import (
	"cmp"
	"context"
	"errors"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/payload"
)

type recreateInput struct {
	Target
	Body recordrules.Record
}

// recreate does in one write what a delete and then a create of the same id mean. An id
// is never used again, so the new record is the next version of the old.
func (s *Service) recreate(ctx context.Context, w *payload.Writer, c *api.Call, in *recreateInput) (written, error) {
	r := in.Body
	if r.ID = cmp.Or(r.ID, in.ID); r.ID != in.ID {
		return written{}, problem.Invalid("id", "is not the one in the path")
	}
	_, err := Get(ctx, w, w.Caller, r.ID)
	if _, missing := errors.AsType[*problem.Error](err); missing && in.IfMatch == "" {
		return s.create(ctx, w, c, &struct{ Body recordrules.Record }{r})
	} else if err != nil {
		return written{}, err
	}
	out, err := s.change(ctx, w, in.Target, true, func(e *edit) error {
		content, err := recordrules.DecodeObject("content", r.Content)
		if err := cmp.Or(err, checkDeletable(ctx, e, &e.Record), e.CheckKin(r.TypeID)); err != nil {
			return err
		}
		if r.ParentID != e.ParentID || r.AppID != e.AppID {
			return problem.Conflict(problem.CodeAlreadyExists, "the id %s is taken by a record with another parent or app; use a new id", r.ID)
		}
		if err := e.setAssociations(ctx, r.Associations); err != nil {
			return err
		}
		e.DeletedAt, e.Permissions = nil, append([]recordrules.Grant{}, r.Permissions...)
		return e.setContent(ctx, r.TypeID, content)
	})
	setETag(c, out.Record)
	return out, err
}
