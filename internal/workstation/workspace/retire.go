package workspace

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/text"
)

// Retire deletes files, and the files in directories, for the team: all of them or none. It refuses
// one that has changes which the head lacks. What is not an item stays where it is.
func (w *Workspace) Retire(ctx context.Context, paths ...string) ([]Outcome, error) {
	s, unlock, err := w.beginChange(ctx)
	if err != nil {
		return nil, err
	}
	defer unlock()
	var files []File
	for _, rel := range paths {
		found := s.filesUnder(rel)
		if len(found) == 0 {
			return nil, fmt.Errorf("%s is not an item, nor a directory that has any", rel)
		}
		files = append(files, found...)
	}
	slices.SortFunc(files, func(a, b File) int { return strings.Compare(a.Path, b.Path) })
	files = slices.CompactFunc(files, func(a, b File) bool { return a.Part == b.Part })
	for _, f := range files {
		switch local, err := w.hash(f.Path); {
		case err != nil:
			return nil, err
		case local != "" && local != f.Base:
			return nil, fmt.Errorf("%s has changes that are not shared; push them first, or delete the file and run this again", f.Path)
		case w.isHeld(f.Part):
			return nil, fmt.Errorf("%s is open in FreeCAD; close it first", f.Path)
		}
	}
	if err := w.opts.API.Retire(ctx, partsOf(files)...); err != nil {
		return nil, err
	}
	for _, f := range files {
		o, err := s.remove(ctx, f, retiredNote, func(File) bool { return false })
		if err := s.note(ctx, o, err); err != nil {
			return s.outcomes, err
		}
	}
	return s.outcomes, nil
}

// Retired returns the retired items of the folder's project, or all of them if it has none.
func (w *Workspace) Retired(ctx context.Context) ([]client.Item, error) {
	project, err := w.Project()
	if err != nil {
		return nil, err
	}
	return w.opts.API.RetiredItems(ctx, client.ItemFilter{Project: project})
}

// RetiredAt returns the retired items that were at or below a path; of several at one path, the last to go.
func (w *Workspace) RetiredAt(ctx context.Context, rel string) ([]client.Item, error) {
	project, err := w.Project()
	if err != nil {
		return nil, err
	}
	retired, err := w.Retired(ctx)
	if err != nil {
		return nil, err
	}
	last := map[string]client.Item{}
	for _, item := range retired {
		if item.Head == nil || !isUnder(text.Key(item.Head.Filename), text.Key(rel)) {
			continue
		}
		key := text.Key(item.Head.Filename)
		other, known := last[key]
		if known && project == "" && !slices.Equal(item.Projects, other.Projects) {
			return nil, fmt.Errorf("the items %s and %s, of different projects, were both at %s; name one by its part number", other.PartNumber, item.PartNumber, item.Head.Filename)
		}
		if !known || item.RetiredAt.After(*other.RetiredAt) {
			last[key] = item
		}
	}
	return slices.SortedFunc(maps.Values(last), func(a, b client.Item) int { return cmp.Compare(a.Head.Filename, b.Head.Filename) }), nil
}

// Undelete brings retired items back for the team, and their heads into the folder.
func (w *Workspace) Undelete(ctx context.Context, items []client.Item) (outcomes []Outcome, warnings []string, err error) {
	s, unlock, err := w.beginChange(ctx)
	if err != nil {
		return nil, nil, err
	}
	defer unlock()
	parts := make([]string, len(items))
	for i, item := range items {
		parts[i] = item.PartNumber
		if s.present[item.Head.Filename] && !s.tracked[item.Head.Filename] {
			return nil, nil, fmt.Errorf("you have another file at %s; move that away first", item.Head.Filename)
		}
	}
	if warnings, err = w.opts.API.Undelete(ctx, parts...); err != nil {
		return nil, nil, err
	}
	for _, item := range items {
		f, err := w.File(item.PartNumber)
		o := Outcome{Path: item.Head.Filename, Part: item.PartNumber}
		if err == nil {
			o, err = s.bringTo(ctx, f, entryOf(item.PartNumber, *item.Head), func(f *File) { f.Working = true })
		}
		if err := s.note(ctx, o.note(cmp.Or(o.Action, Unchanged), "it is back, with its history"), err); err != nil {
			return s.outcomes, warnings, err
		}
	}
	return s.outcomes, warnings, nil
}

func entryOf(part string, file client.File) client.Entry {
	return client.Entry{PartNumber: part, Filename: file.Filename, Hash: file.Hash, Size: file.Size}
}
