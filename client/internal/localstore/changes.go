package localstore

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strconv"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
)

// errNoChange unwinds a write that would leave the record as it is.
var errNoChange = errors.New("no change")

// change lets alter change a record, and stores the result as a new version.
func (s *Store) change(ctx context.Context, id string, ifVersion int, hidden bool, alter func(*session, *recordrules.Record) error) (client.Record, error) {
	return do[client.Record](ctx, s, func(s *session) (recordrules.Record, error) {
		old, err := s.record(id, hidden)
		if err != nil {
			return old, err
		}
		if ifVersion != 0 && ifVersion != old.Version {
			return old, recordrules.ErrVersion(old, strconv.Itoa(ifVersion))
		}
		r := old
		versions, err := s.versions(old)
		if err := cmp.Or(err, alter(s, &r)); errors.Is(err, errNoChange) {
			return old, nil
		} else if err != nil {
			return old, err
		}
		if err := s.checkHandle(r, old.Handle()); err != nil {
			return old, err
		}
		r.Version, r.UpdatedAt, r.UpdatedBy = old.Version+1, now(), ""
		err = s.put(&r, slices.Insert(versions, 0, old.AsVersion()))
		return r, err
	})
}

// PatchRecord implements client.RecordStore.
func (s *Store) PatchRecord(ctx context.Context, id string, patch json.RawMessage, ifVersion int) (client.Record, error) {
	return s.change(ctx, id, ifVersion, false, func(s *session, r *recordrules.Record) error {
		changes, err := recordrules.DecodeObject("content", patch)
		err = cmp.Or(err, s.lift(r))
		content, _ := recordrules.Decode(r.Content)
		r.Content = recordrules.Encode(recordrules.MergePatch(content, changes))
		l, readErr := s.lineage(r.TypeID)
		t, typeErr := l.Find(r.TypeID)
		return cmp.Or(err, readErr, typeErr, t.CheckPatch(content, changes))
	})
}

// ReplaceRecord implements client.RecordStore.
func (s *Store) ReplaceRecord(ctx context.Context, id, typeID string, content json.RawMessage, ifVersion int) (client.Record, error) {
	return s.change(ctx, id, ifVersion, true, func(_ *session, r *recordrules.Record) error {
		err := r.CheckKin(typeID)
		r.TypeID, r.Content = typeID, content
		return err
	})
}

// RestoreRecord implements client.RecordStore.
func (s *Store) RestoreRecord(ctx context.Context, id string, version, ifVersion int) (client.Record, error) {
	return s.change(ctx, id, ifVersion, false, func(s *session, r *recordrules.Record) error {
		versions, err := s.versions(*r)
		for _, v := range append(versions, r.AsVersion()) {
			if v.Version == version {
				r.TypeID, r.Content = v.TypeID, v.Content
				return s.lift(r)
			}
		}
		return cmp.Or(err, error(problem.NotFound("the record has no version %d", version)))
	})
}

// DeleteRecord implements client.RecordStore.
func (s *Store) DeleteRecord(ctx context.Context, id string, ifVersion int) error {
	_, err := s.change(ctx, id, ifVersion, false, func(_ *session, r *recordrules.Record) error {
		r.DeletedAt = new(now())
		return nil
	})
	return err
}

// UndeleteRecord implements client.RecordStore.
func (s *Store) UndeleteRecord(ctx context.Context, id string) (client.Record, error) {
	return s.change(ctx, id, 0, true, func(_ *session, r *recordrules.Record) error {
		if r.DeletedAt == nil {
			return errNoChange
		}
		r.DeletedAt = nil
		return nil
	})
}

// SetPermissions implements client.RecordStore.
func (s *Store) SetPermissions(ctx context.Context, id string, grants []client.Grant) error {
	_, err := s.change(ctx, id, 0, true, func(_ *session, r *recordrules.Record) error {
		r.Permissions = nil
		return recast(grants, &r.Permissions)
	})
	return err
}

// Associate implements client.RecordStore.
func (s *Store) Associate(ctx context.Context, id string, a client.Association) error {
	return s.changeAssociations(ctx, id, a.RecordID, recordrules.Association(a).With)
}

// Dissociate implements client.RecordStore.
func (s *Store) Dissociate(ctx context.Context, id string, a client.Association) error {
	return s.changeAssociations(ctx, id, "", recordrules.Association(a).Without)
}

func (s *Store) changeAssociations(ctx context.Context, id, relative string, next func([]recordrules.Association) ([]recordrules.Association, error)) error {
	_, err := s.change(ctx, id, 0, false, func(s *session, r *recordrules.Record) error {
		list, err := next(r.Associations)
		if err == nil && slices.Equal(list, r.Associations) {
			return errNoChange
		}
		r.Associations = list
		return cmp.Or(err, s.checkExists("recordId", relative))
	})
	return err
}
