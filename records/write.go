package records

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strconv"

	"github.com/interlock-cad/interlock/internal/api"
	"github.com/interlock-cad/interlock/internal/db"
	"github.com/interlock-cad/interlock/internal/journal"
	"github.com/interlock-cad/interlock/internal/payload"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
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

// errDropped unwinds a write whose content the payload limits dropped.
var errDropped = errors.New("dropped")

// edit is a write in progress.
type edit struct {
	*payload.Writer
	written
	types catalog
}

func newEdit(w *payload.Writer, r recordrules.Record) *edit {
	return &edit{Writer: w, written: written{Record: r}, types: catalog{db: w, lock: true}}
}

// setContent checks content, and applies the payload limits to it.
func (e *edit) setContent(ctx context.Context, typeID string, content map[string]any) error {
	t, err := e.types.find(ctx, typeID)
	if err != nil {
		return err
	}
	if err := t.Check(content); err != nil {
		return err
	}
	if !recordrules.IsReserved(typeID) { // the product reads its own records, so no rule may cut them down
		fitted, reports, err := e.Fit(ctx, payload.Target{Type: typeID}, content)
		if err != nil {
			return err
		}
		if e.Payload = &reports[0]; e.Payload.Dropped() {
			return errDropped
		}
		content, _ = fitted[0].(map[string]any)
	} else if len(recordrules.Encode(content)) > api.SmallBody {
		return problem.TooLarge("the content of a built-in type may be 1 MiB")
	}
	e.TypeID, e.Content = typeID, recordrules.Encode(content)
	return t.Check(content)
}

// lift brings the record to its type's newest version, if there is a path.
func (e *edit) lift(ctx context.Context) error { return e.types.lift(ctx, &e.Record) }

// watched runs a write of r, with what must follow if r is an item.
func (s *Service) watched(ctx context.Context, w *payload.Writer, id, typeID string, write func() (*recordrules.Record, error)) error {
	if typeID != recordrules.ItemType {
		_, err := write()
		return err
	}
	return s.cfg.WatchItem(ctx, w, id, func() error {
		r, err := write()
		if err != nil || r == nil {
			return err
		}
		return s.cfg.IndexItem(ctx, w, w.Caller, r)
	})
}

// change locks a record, lets alter change it, and stores the result as a new version.
func (s *Service) change(ctx context.Context, w *payload.Writer, target Target, hidden bool, alter func(*edit) error) (out written, err error) {
	seen, err := Get(ctx, w, w.Caller, target.ID) // for its type: an item's row is locked before its record
	if err != nil {
		return out, err
	}
	err = s.watched(ctx, w, seen.ID, seen.TypeID, func() (*recordrules.Record, error) {
		old, err := lockTarget(ctx, w, target)
		if err != nil {
			return nil, err
		}
		if old.DeletedAt != nil && !hidden {
			return nil, errMissing(old.ID)
		}
		e := newEdit(w, old)
		if err := alter(e); errors.Is(err, errDropped) || errors.Is(err, errNoChange) {
			out = written{old, e.Payload}
			return nil, nil
		} else if err != nil {
			return nil, err
		}
		warning, what := e.Warning, "updated"
		if e.DeletedAt != nil {
			what = "deleted"
		}
		if err := Update(ctx, w, w.Caller, old, &e.Record); err != nil {
			return nil, err
		}
		out, out.Warning = e.written, warning
		return &e.Record, Announce(ctx, w, w.Caller, &e.Record, what, journal.Records)
	})
	return out, err
}

// errNoChange unwinds a write that would leave the record as it is.
var errNoChange = errors.New("no change")

func lockTarget(ctx context.Context, w *payload.Writer, target Target) (recordrules.Record, error) {
	r, err := Lock(ctx, w, w.Caller, target.ID)
	if err == nil && !api.MatchesETag(target.IfMatch, strconv.Itoa(r.Version)) {
		err = recordrules.ErrVersion(r, target.IfMatch)
	}
	return r, err
}

func (s *Service) create(ctx context.Context, w *payload.Writer, c *api.Call, in *struct{ Body recordrules.Record }) (written, error) {
	e := newEdit(w, in.Body)
	e.ID = cmp.Or(e.ID, db.NewID())
	content, err := recordrules.DecodeObject("content", e.Content)
	if err := cmp.Or(recordrules.CheckID("id", e.ID), err, e.checkParent(ctx)); err != nil {
		return written{}, err
	}
	if e.Associations, err = recordrules.NormalizeAll(e.Associations); err != nil {
		return written{}, err
	}
	for _, a := range e.Associations {
		if err := e.checkRelative(ctx, a); err != nil {
			return written{}, err
		}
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

// checkParent needs no search for cycles: a parent exists before its child, never
// changes, and its id is never used again.
func (e *edit) checkParent(ctx context.Context) error {
	if e.ParentID == e.ID {
		return problem.Invalid("parentId", "would make a cycle: a record cannot be its own parent")
	}
	return e.checkReadable(ctx, "parentId", e.ParentID)
}

func (e *edit) checkRelative(ctx context.Context, a recordrules.Association) error {
	if a.RecordID == e.ID {
		return nil
	}
	return e.checkReadable(ctx, "recordId", a.RecordID)
}

func (e *edit) checkReadable(ctx context.Context, field, id string) error {
	if id == "" {
		return nil
	}
	_, err := Get(ctx, e, e.Caller, id)
	if missing, ok := errors.AsType[*problem.Error](err); ok {
		return problem.Invalid(field, "%s", missing.Message)
	}
	return err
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
