package records

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"slices"

	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/internal/server/payload"
)

// written is a record as a write left it, with what the payload limits did.
type written struct {
	recordrules.Record
	Payload *payload.Report `json:"payload,omitempty"`
}

// Target is the part of an input that names the record to write.
type Target struct {
	ID      string `path:"id"`
	IfMatch string `header:"If-Match" doc:"The version that the record must be at, in quotes."`
}

func (s *Service) create(ctx context.Context, w *payload.Writer, c *api.Call, in *struct{ Body recordrules.Record }) (written, error) {
	e := newEdit(w, in.Body)
	e.ID = cmp.Or(e.ID, db.NewID())
	content, err := recordrules.DecodeObject("content", e.Content)
	if err := cmp.Or(recordrules.CheckID("id", e.ID), err, e.checkParent(ctx)); err != nil {
		return written{}, err
	}
	if err := e.setAssociations(ctx, e.Associations); err != nil {
		return written{}, err
	}
	if err := e.setContent(ctx, e.TypeID, content); errors.Is(err, errDropped) {
		c.Status = http.StatusAccepted
		return written{recordrules.Record{TypeID: e.TypeID, Content: []byte("{}")}, e.Payload}, nil
	} else if err != nil {
		return written{}, err
	}
	if e.Permissions == nil && e.TypeID == recordrules.ItemType {
		e.Permissions = OpenToAll(true)
	}
	err = s.watched(ctx, w, e.ID, e.TypeID, func() (*recordrules.Record, error) {
		if err := Create(ctx, w, w.Caller, &e.Record); err != nil {
			return nil, err
		}
		return &e.Record, Announce(ctx, w, w.Caller, &e.Record, "created", journal.Records)
	})
	setETag(c, e.Record)
	return e.written, err
}

type patchInput struct {
	Target
	Body json.RawMessage
}

func (s *Service) patch(ctx context.Context, w *payload.Writer, c *api.Call, in *patchInput) (written, error) {
	patch, err := recordrules.DecodeObject("content", in.Body)
	if err != nil {
		return written{}, err
	}
	out, err := s.change(ctx, w, in.Target, false, func(e *edit) error {
		if err := e.lift(ctx); err != nil {
			return err
		}
		content, _ := recordrules.Decode(e.Content)
		t, err := e.types.find(ctx, e.TypeID)
		if err := cmp.Or(err, t.CheckPatch(content, patch)); err != nil {
			return err
		}
		return e.setContent(ctx, e.TypeID, recordrules.MergePatch(content, patch))
	})
	setETag(c, out.Record)
	return out, err
}

type replacement struct {
	TypeID  string          `json:"typeId"`
	Content json.RawMessage `json:"content"`
}

type replaceInput struct {
	Target
	Body replacement
}

func (s *Service) replace(ctx context.Context, w *payload.Writer, _ *api.Call, in *replaceInput) (written, error) {
	content, err := recordrules.DecodeObject("content", in.Body.Content)
	if err != nil {
		return written{}, err
	}
	return s.change(ctx, w, in.Target, true, func(e *edit) error {
		if err := e.CheckKin(in.Body.TypeID); err != nil {
			return err
		}
		return e.setContent(ctx, in.Body.TypeID, content)
	})
}

type restoreInput struct {
	Target
	Version int `path:"v"`
}

func (s *Service) restore(ctx context.Context, w *payload.Writer, _ *api.Call, in *restoreInput) (written, error) {
	return s.change(ctx, w, in.Target, false, func(e *edit) error {
		v, err := findVersion(ctx, e, &e.Record, in.Version)
		if err != nil {
			return err
		}
		e.TypeID, e.Content = v.TypeID, v.Content
		return e.lift(ctx)
	})
}

type permissionsInput struct {
	Target
	Body permissions
}

func (s *Service) putPermissions(ctx context.Context, w *payload.Writer, _ *api.Call, in *permissionsInput) (permissions, error) {
	_, err := s.change(ctx, w, in.Target, true, func(e *edit) error {
		e.Permissions = in.Body.Permissions
		return mustOwn(e.Caller, &e.Record, "change a record's permissions")
	})
	return in.Body, err
}

type associationInput struct {
	Target
	Body recordrules.Association
}

func (s *Service) associate(ctx context.Context, w *payload.Writer, _ *api.Call, in *associationInput) (api.None, error) {
	return s.changeAssociations(ctx, w, in.Target, func(e *edit) ([]recordrules.Association, error) {
		list, err := in.Body.With(e.Associations)
		if err != nil || len(list) == len(e.Associations) {
			return list, err
		}
		return list, e.checkRelative(ctx, list[len(list)-1])
	})
}

func (s *Service) dissociate(ctx context.Context, w *payload.Writer, _ *api.Call, in *associationInput) (api.None, error) {
	return s.changeAssociations(ctx, w, in.Target, func(e *edit) ([]recordrules.Association, error) { return in.Body.Without(e.Associations) })
}

func (s *Service) changeAssociations(ctx context.Context, w *payload.Writer, target Target, next func(*edit) ([]recordrules.Association, error)) (api.None, error) {
	_, err := s.change(ctx, w, target, false, func(e *edit) error {
		list, err := next(e)
		if err == nil && slices.Equal(list, e.Associations) {
			return errNoChange
		}
		e.Associations = list
		return err
	})
	return api.None{}, err
}
