package client

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/interlock-cad/interlock/internal/recordrules"
)

// Migration lifts content from one version of a type to the next. Numbers in it are [json.Number].
type Migration func(content map[string]any) (map[string]any, error)

// MigratingStore is a store whose records are also migrated by Go functions. A
// read shows the newest version without writing; a patch stores it.
type MigratingStore struct {
	RecordStore
	// Migrations has, for a type's id, the function that lifts content to it from the
	// version before. A step without one uses the type's own JSON Patch.
	Migrations map[string]Migration
}

func (m MigratingStore) lift(ctx context.Context, records ...*Record) error {
	types, err := m.Types(ctx)
	lineages := map[string]recordrules.Lineage{}
	for _, t := range types {
		lineages[t.BaseID] = append(lineages[t.BaseID], recordrules.Type(t))
	}
	for _, r := range records {
		r.TypeID, r.Content, r.Warning = lineages[recordrules.BaseOf(r.TypeID)].Lift(r.TypeID, r.Content,
			func(to recordrules.Type, content map[string]any) (map[string]any, error) {
				migrate := m.Migrations[to.ID]
				if migrate == nil {
					return recordrules.ByPatch(to, content)
				}
				lifted, err := migrate(content)
				data, encodeErr := json.Marshal(lifted) // it may hold any Go values
				if err := cmp.Or(err, encodeErr); err != nil {
					return nil, err
				}
				return recordrules.DecodeObject("content", data)
			})
	}
	return err
}

// Record implements RecordStore.
func (m MigratingStore) Record(ctx context.Context, id string) (Record, error) {
	r, err := m.RecordStore.Record(ctx, id)
	if err == nil && r.Warning != "" {
		err = m.lift(ctx, &r)
	}
	return r, err
}

// QueryRecords implements RecordStore.
func (m MigratingStore) QueryRecords(ctx context.Context, q Query) (RecordPage, error) {
	page, err := m.RecordStore.QueryRecords(ctx, q)
	var behind []*Record
	for i, r := range page.Records {
		if r.Warning != "" {
			behind = append(behind, &page.Records[i])
		}
	}
	if behind != nil {
		err = m.lift(ctx, behind...)
	}
	return page, err
}

// PatchRecord implements RecordStore.
func (m MigratingStore) PatchRecord(ctx context.Context, id string, patch json.RawMessage, ifVersion int) (Record, error) {
	for {
		r, err := m.RecordStore.Record(ctx, id)
		changes, patchErr := recordrules.DecodeObject("content", patch)
		if err != nil || patchErr != nil || r.Warning == "" {
			return m.RecordStore.PatchRecord(ctx, id, patch, ifVersion)
		}
		if err := m.lift(ctx, &r); err != nil {
			return r, err
		}
		content, _ := recordrules.Decode(r.Content)
		r, err = m.ReplaceRecord(ctx, id, r.TypeID, recordrules.Encode(recordrules.MergePatch(content, changes)), cmp.Or(ifVersion, r.Version))
		if ifVersion != 0 || Code(err) != CodePreconditionFailed {
			return r, err
		}
	}
}

// MigrateAll rewrites every record of a base id at its newest version, keeping
// history. It returns how many it changed and, by id, why it skipped others. If it
// is interrupted, running it again does the rest.
func (m MigratingStore) MigrateAll(ctx context.Context, baseID string) (changed int, skipped map[string]string, err error) {
	types, err := m.Types(ctx)
	types = slices.DeleteFunc(types, func(t RecordType) bool { return t.BaseID != baseID })
	if err != nil || len(types) == 0 {
		return 0, nil, cmp.Or(err, fmt.Errorf("there is no type %q", baseID))
	}
	older := []string{}
	for _, t := range types[:len(types)-1] {
		older = append(older, t.ID)
	}
	skipped = map[string]string{}
	for r, err := range AllRecords(ctx, m, Query{TypeIDs: older, IncludeDeleted: true, Ascending: true}) {
		if err == nil && r.Warning == "" {
			_, err = m.ReplaceRecord(ctx, r.ID, r.TypeID, r.Content, r.Version)
		}
		switch {
		case r.Warning != "":
			skipped[r.ID] = r.Warning
		case err == nil:
			changed++
		case r.ID != "" && Code(err) != "" && !IsTemporary(err): // someone else's, or written meanwhile
			skipped[r.ID] = err.Error()
		default:
			return changed, skipped, err
		}
	}
	return changed, skipped, nil
}
