package client

import (
	"context"
	"fmt"
	"slices"

	"github.com/interlock-cad/interlock/internal/recordrules"
)

// CopyRecords copies every type and record that from shows, with history, hidden
// records and the files that they refer to, and returns the number of records.
// If it is interrupted, it can be run again.
func CopyRecords(ctx context.Context, from, to RecordStore) (int, error) {
	types, err := from.Types(ctx)
	if err != nil {
		return 0, err
	}
	for _, t := range types {
		if _, err := to.SaveType(ctx, t); err != nil {
			return 0, fmt.Errorf("type %s: %w", t.ID, err)
		}
	}
	c := copier{from, to, map[string]bool{}}
	// Projects go first: an item that names a missing one would make it anew.
	if _, err := c.records(ctx, []string{recordrules.ProjectType}); err != nil {
		return 0, err
	}
	return c.records(ctx, nil)
}

type copier struct {
	from, to RecordStore
	files    map[string]bool // those that have been copied
}

func (c copier) records(ctx context.Context, typeIDs []string) (n int, err error) {
	for r, err := range AllRecords(ctx, c.from, Query{TypeIDs: typeIDs, IncludeDeleted: true, Stored: true, Ascending: true}) {
		if err != nil {
			return n, err
		}
		if err := c.record(ctx, r); err != nil {
			return n, fmt.Errorf("record %s: %w", r.ID, err)
		}
		n++
	}
	return n, nil
}

func (c copier) record(ctx context.Context, r Record) (err error) {
	var versions []RecordVersion
	if r.Version > 1 {
		if versions, err = c.from.RecordVersions(ctx, r.ID); err != nil {
			return err
		}
		versions = slices.DeleteFunc(versions, func(v RecordVersion) bool { return v.Version >= r.Version }) // written since
	}
	refs := recordrules.BlobRefs(r.Content)
	for _, v := range versions {
		refs = append(refs, recordrules.BlobRefs(v.Content)...)
	}
	for _, a := range r.Associations {
		refs = append(refs, recordrules.BlobRef{Hash: a.FileID})
	}
	for _, ref := range refs {
		if ref.Hash != "" && !c.files[ref.Hash] {
			if err := c.file(ctx, ref.Hash); err != nil {
				return err
			}
		}
	}
	return c.to.ImportRecord(ctx, r, versions)
}

func (c copier) file(ctx context.Context, id string) error {
	a, content, err := c.from.OpenAttachment(ctx, id)
	if err != nil {
		return err
	}
	defer content.Close()
	stored, err := c.to.PutAttachment(ctx, a, content)
	if c.files[id] = true; err == nil && stored != id {
		return fmt.Errorf("the file %s is damaged", id)
	}
	return err
}
