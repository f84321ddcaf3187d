package workspace

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/client/outbox"
	"github.com/interlock-cad/interlock/internal/text"
)

// Import makes an item of each file under a directory of the folder that is not
// tracked yet, and commits it with the given status. Run again, it changes nothing.
func (w *Workspace) Import(ctx context.Context, dir, project, status string) (outcomes []Outcome, err error) {
	paths, err := w.walk(dir)
	files, filesErr := w.Files()
	if err := cmp.Or(err, filesErr); err != nil {
		return nil, err
	}
	tracked := map[string]File{}
	for _, f := range files {
		tracked[f.Path] = f
		for aside := range f.Asides {
			tracked[aside] = f
		}
	}
	for _, rel := range paths {
		o, err := w.importFile(ctx, rel, tracked[rel], project, status)
		if client.IsTemporary(err) || ctx.Err() != nil || isDenied(err) {
			return outcomes, err
		} else if err != nil {
			o = o.note(Failed, "%v", err)
		}
		outcomes = append(outcomes, o)
	}
	return outcomes, nil
}

func (w *Workspace) importFile(ctx context.Context, rel string, f File, project, status string) (o Outcome, err error) {
	o = Outcome{Path: rel, Part: f.Part, Action: Unchanged}
	if f.Part == "" {
		if f, err = w.Track(ctx, rel, project); err != nil {
			return o, err
		}
	}
	if base, err := w.Base(ctx, f.Part); err != nil || base != "" {
		o.Part = f.Part
		return o, cmp.Or(err, w.joinProject(ctx, f.Part, project))
	}
	if o, err = w.Push(ctx, f, outbox.Op{Kind: outbox.Revision, Push: client.Push{Comment: "Imported", Status: status}}, true); o.Action == Pushed {
		o.Action = Added
	}
	return o, err
}

func (w *Workspace) joinProject(ctx context.Context, part, project string) error {
	if project == "" {
		return nil
	}
	item, err := w.opts.API.Item(ctx, part)
	if err == nil && !slices.ContainsFunc(item.Projects, func(tag string) bool { return text.Key(tag) == text.Key(project) }) {
		_, err = w.opts.API.UpdateItem(ctx, part, client.ItemDetails{Projects: append(item.Projects, project)})
	}
	return err
}

// Track finds or makes the item for a local file. Its part number is the file's
// name; where another file has that, its path, and then its path and extension.
func (w *Workspace) Track(ctx context.Context, rel, project string) (File, error) {
	hash, err := w.hash(rel)
	if err != nil || hash == "" {
		return File{}, cmp.Or(err, fmt.Errorf("there is no file %s", rel))
	}
	filename := text.Clean(rel)
	if _, err := localPath(filename, false); err != nil {
		return File{}, err
	}
	stem := strings.TrimSuffix(filename, path.Ext(filename))
	for _, part := range []string{path.Base(stem), stem, filename} {
		if known, err := w.File(part); err != nil {
			return known, err
		} else if known.Part != "" {
			continue
		}
		item, err := w.opts.API.Item(ctx, part)
		if client.Code(err) == client.CodeNotFound {
			if item, err = w.opts.API.CreateItem(ctx, part, client.ItemDetails{}); client.Code(err) == client.CodeAlreadyExists { // and hidden
				continue
			}
		}
		if err != nil {
			return File{}, err
		}
		f := File{Part: item.PartNumber, Path: rel, Filename: filename, Working: true}
		if item.Head != nil {
			if text.Key(item.Head.Filename) != text.Key(filename) {
				continue
			}
			if f.Base, err = w.knownBase(ctx, item, hash); err != nil {
				return File{}, err
			}
		}
		if err := w.joinProject(ctx, f.Part, project); err != nil {
			return File{}, err
		}
		return f, w.edit(ctx, f.Part, func(stored *File) error { *stored = f; return nil })
	}
	return File{}, fmt.Errorf("other files have every part number that %s could take; rename it", rel)
}

// knownBase returns hash if the item has had that file. Otherwise there is no
// telling what the local file was made from, and pushing it would overwrite blindly.
func (w *Workspace) knownBase(ctx context.Context, item client.Item, hash string) (string, error) {
	if item.Head.Hash == hash {
		return hash, nil
	}
	revisions, err := w.opts.API.Revisions(ctx, item.PartNumber)
	if err == nil && !slices.ContainsFunc(revisions, func(r client.Revision) bool { return r.Hash == hash }) {
		err = fmt.Errorf("the item %s has another file of this name; subscribe to it and sync, which keeps yours beside it", item.PartNumber)
	}
	return hash, err
}
