package localstore

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/recordrules"
)

func (s *session) types() ([]recordrules.Type, error) {
	types, err := readAll[recordrules.Type](s, Types)
	slices.SortFunc(types, func(a, b recordrules.Type) int {
		return cmp.Or(strings.Compare(a.BaseID, b.BaseID), a.Version-b.Version)
	})
	return append(recordrules.BuiltIn(), types...), err
}

func (s *session) lineage(id string) (recordrules.Lineage, error) {
	if s.lineages == nil {
		types, err := s.types()
		if err != nil {
			return nil, err
		}
		s.lineages = map[string]recordrules.Lineage{}
		for _, t := range types {
			s.lineages[t.BaseID] = append(s.lineages[t.BaseID], t)
		}
	}
	return s.lineages[recordrules.BaseOf(id)], nil
}

func (s *session) lift(r *recordrules.Record) error {
	l, err := s.lineage(r.TypeID)
	r.TypeID, r.Content, r.Warning = l.Lift(r.TypeID, r.Content, recordrules.ByPatch)
	return err
}

// Types implements client.RecordStore.
func (s *Store) Types(ctx context.Context) ([]client.RecordType, error) {
	return do[[]client.RecordType](ctx, s, (*session).types)
}

// SaveType implements client.RecordStore.
func (s *Store) SaveType(ctx context.Context, given client.RecordType) (client.RecordType, error) {
	return do[client.RecordType](ctx, s, func(s *session) (recordrules.Type, error) {
		t, err := recordrules.Type(given).Complete()
		l, readErr := s.lineage(t.ID)
		if err := cmp.Or(err, readErr); err != nil {
			return t, err
		}
		old, missing := l.Find(t.ID)
		if t.SchemaHash != old.SchemaHash && !recordrules.Type(given).IsCopy() {
			if err := t.CheckKeys(); err != nil {
				return t, err
			}
		}
		if missing == nil {
			if t.Repeats(old) {
				return old, nil
			}
			inUse, err := s.anyState(func(r recordrules.Record) bool { return r.TypeID == t.ID })
			if err := cmp.Or(err, t.Replaces(old, inUse)); err != nil {
				return t, err
			}
			t.CreatedAt = old.CreatedAt
		}
		if err := t.CheckNotReserved(); err != nil {
			return t, err
		}
		t.CreatedAt = cmp.Or(t.CreatedAt, now())
		// An id may hold anything, and be longer than a file's name may.
		return t, s.write(Types, fmt.Sprintf("%.8x", sha256.Sum256([]byte(t.ID))), t)
	})
}
