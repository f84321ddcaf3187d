package records

import (
	"context"
	"errors"
	"strconv"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/budget"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/internal/server/payload"
)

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

// setAssociations checks a whole list of them.
func (e *edit) setAssociations(ctx context.Context, given []recordrules.Association) (err error) {
	e.Associations, err = recordrules.NormalizeAll(given)
	for i := 0; err == nil && i < len(e.Associations); i++ {
		err = e.checkRelative(ctx, e.Associations[i])
	}
	return err
}

// lift brings the record to its type's newest version, if there is a path.
func (e *edit) lift(ctx context.Context) error { return e.types.lift(ctx, &e.Record) }

// checkProject holds a project's record to Config.CheckProject.
func (s *Service) checkProject(r *recordrules.Record) error {
	if r == nil || r.TypeID != recordrules.ProjectType || s.cfg.CheckProject == nil {
		return nil
	}
	content, err := recordrules.DecodeObject("content", r.Content)
	if err != nil {
		return err
	}
	return s.cfg.CheckProject(content)
}

// watched runs a write of r, with what must follow if r is an item or a project.
func (s *Service) watched(ctx context.Context, w *payload.Writer, id, typeID string, write func() (*recordrules.Record, error)) error {
	if typeID != recordrules.ItemType {
		r, err := write()
		if err != nil {
			return err
		}
		return s.checkProject(r)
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
		if err := budget.ChargeTree(ctx, old.Content); err != nil {
			return nil, err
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
