package localstore

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/oklog/ulid/v2"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
)

func (s *session) record(id string, hidden bool) (r recordrules.Record, err error) {
	var found bool
	if recordrules.CheckID("id", id) == nil {
		found, err = s.read(Records, id, &r)
	}
	if err == nil && (!found || r.DeletedAt != nil && !hidden) {
		err = problem.NotFound("there is no record %.80q", id)
	}
	return r, err
}

// versions returns a record's history, newest first. It is written before the
// record, so after a crash it may have an entry that the record has not caught up with.
func (s *session) versions(r recordrules.Record) ([]recordrules.Version, error) {
	versions := []recordrules.Version{}
	_, err := s.read(Versions, r.ID, &versions)
	return slices.DeleteFunc(versions, func(v recordrules.Version) bool { return v.Version >= r.Version }), err
}

// anyState reports whether something holds of any record, now or in an earlier version.
func (s *session) anyState(holds func(recordrules.Record) bool) (bool, error) {
	all, err := readAll[recordrules.Record](s, Records)
	for _, r := range all {
		versions, err := s.versions(r)
		if err != nil || holds(r) || slices.ContainsFunc(versions, func(v recordrules.Version) bool {
			return holds(recordrules.Record{TypeID: v.TypeID, Content: v.Content})
		}) {
			return true, err
		}
	}
	return false, err
}

// put checks a record and writes it, after its history.
func (s *session) put(r *recordrules.Record, versions []recordrules.Version) error {
	content, err := recordrules.DecodeObject("content", r.Content)
	l, readErr := s.lineage(r.TypeID)
	t, typeErr := l.Find(r.TypeID)
	if err := cmp.Or(err, readErr, typeErr); err != nil {
		return err
	}
	if err := t.Check(content); err != nil {
		return err
	}
	for _, hash := range r.Files() {
		if _, err := s.attachment(hash); err != nil {
			return problem.Invalid("fileId", "%v", err)
		}
	}
	if len(versions) > 0 {
		if err := s.write(Versions, r.ID, versions); err != nil {
			return err
		}
	}
	stored := *r
	stored.Content, stored.Warning, stored.Permissions = recordrules.Encode(content), "", append([]recordrules.Grant{}, r.Permissions...)
	r.Content, r.Permissions = stored.Content, stored.Permissions
	return s.write(Records, r.ID, stored)
}

func (s *session) checkExists(field, id string) error {
	if _, err := s.record(id, true); id != "" && err != nil {
		return problem.Invalid(field, "%v", err)
	}
	return nil
}

// checkHandle refuses a handle that is unsafe or taken, if r has not had it before.
func (s *session) checkHandle(r recordrules.Record, before string) error {
	handle := r.Handle()
	if handle == "" || handle == before {
		return nil
	}
	all, err := readAll[recordrules.Record](s, Records)
	if slices.ContainsFunc(all, func(other recordrules.Record) bool {
		return other.TypeID == r.TypeID && other.ID != r.ID && strings.EqualFold(other.Handle(), handle)
	}) {
		return recordrules.ErrHandleTaken(handle)
	}
	return cmp.Or(err, recordrules.CheckHandle(handle))
}

// CreateRecord implements client.RecordStore.
func (s *Store) CreateRecord(ctx context.Context, given client.Record) (client.Record, error) {
	return do[client.Record](ctx, s, func(s *session) (r recordrules.Record, err error) {
		if err := recast(given, &r); err != nil {
			return r, err
		}
		r.ID, r.Version, r.CreatedAt, r.DeletedAt = cmp.Or(r.ID, ulid.Make().String()), 1, now(), nil
		r.UpdatedAt, r.UpdatedBy = r.CreatedAt, r.EntityID
		r.Associations, err = recordrules.NormalizeAll(r.Associations)
		for _, a := range r.Associations {
			err = cmp.Or(err, s.checkExists("recordId", a.RecordID))
		}
		if err := cmp.Or(recordrules.CheckID("id", r.ID), err, s.checkExists("parentId", r.ParentID)); err != nil {
			return r, err
		}
		if taken, err := s.Get(Records, r.ID); err != nil || taken != nil {
			return r, cmp.Or(err, error(problem.Conflict(problem.CodeAlreadyExists, "the id %s is taken", r.ID)))
		}
		if err := s.checkHandle(r, ""); err != nil {
			return r, err
		}
		err = s.put(&r, nil)
		return r, err
	})
}

// ImportRecord implements client.RecordStore.
func (s *Store) ImportRecord(ctx context.Context, given client.Record, history []client.RecordVersion) error {
	return s.act(ctx, func(s *session) error {
		var r recordrules.Record
		var versions []recordrules.Version
		if err := cmp.Or(recast(given, &r), recast(history, &versions), recordrules.CheckID("id", given.ID)); err != nil {
			return err
		}
		if have, err := s.record(r.ID, true); err == nil {
			if later, err := r.Succeeds(have, versions); !later {
				return err
			}
		}
		r.Associations = append([]recordrules.Association{}, r.Associations...)
		return s.put(&r, versions)
	})
}

// Record implements client.RecordStore.
func (s *Store) Record(ctx context.Context, id string) (client.Record, error) {
	return do[client.Record](ctx, s, func(s *session) (recordrules.Record, error) {
		r, err := s.record(id, false)
		if err == nil {
			err = s.lift(&r)
		}
		return r, err
	})
}

// RecordVersions implements client.RecordStore.
func (s *Store) RecordVersions(ctx context.Context, id string) ([]client.RecordVersion, error) {
	return do[[]client.RecordVersion](ctx, s, func(s *session) ([]recordrules.Version, error) {
		r, err := s.record(id, true)
		if err != nil {
			return nil, err
		}
		return s.versions(r)
	})
}

// QueryRecords implements client.RecordStore.
func (s *Store) QueryRecords(ctx context.Context, q client.Query) (client.RecordPage, error) {
	type page struct {
		Records []recordrules.Record
		Cursor  string
		Total   int
	}
	return do[client.RecordPage](ctx, s, func(s *session) (p page, err error) {
		var wire recordrules.Query
		if err := recast(q, &wire); err != nil {
			return p, err
		}
		plan, err := wire.Plan()
		if err != nil {
			return p, err
		}
		found, err := readAll[recordrules.Record](s, Records)
		if found = slices.DeleteFunc(found, func(r recordrules.Record) bool { return !plan.Matches(r) }); plan.Count {
			p.Total = len(found)
		}
		found = slices.DeleteFunc(found, func(r recordrules.Record) bool {
			return plan.After != nil && plan.Compare(plan.PositionOf(r), *plan.After) <= 0
		})
		slices.SortFunc(found, func(a, b recordrules.Record) int { return plan.Compare(plan.PositionOf(a), plan.PositionOf(b)) })
		if p.Records = found; len(found) > plan.Limit {
			p.Records, p.Cursor = found[:plan.Limit], plan.Cursor(plan.PositionOf(found[plan.Limit-1]))
		}
		for i := 0; !q.Stored && i < len(p.Records); i++ {
			err = cmp.Or(err, s.lift(&p.Records[i]))
		}
		return p, err
	})
}

// EraseRecord implements client.RecordStore.
func (s *Store) EraseRecord(ctx context.Context, id string) error {
	return s.act(ctx, func(s *session) error {
		if _, err := s.record(id, true); err != nil {
			return err
		}
		return errors.Join(s.Delete(Versions, id), s.Delete(Records, id))
	})
}
