package workspace

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/text"
)

// Track finds or makes the item for a local file, in a project or in none. Its part number is the file's name;
// where another file has that, its path, and then with its extension; or, if that file is another project's,
// its path with this project before it.
func (w *Workspace) Track(ctx context.Context, rel, project string) (File, error) {
	if inner, _ := Find(w.abs(rel)); inner != w.Dir {
		return File{}, fmt.Errorf("it belongs to the synced folder %s", inner)
	}
	hash, err := w.hash(rel)
	if err != nil || hash == "" {
		return File{}, cmp.Or(err, fmt.Errorf("there is no file %s", rel))
	}
	filename := text.Clean(rel)
	if _, err := localPath(filename, false); err != nil {
		return File{}, err
	}
	stem := strings.TrimSuffix(filename, path.Ext(filename))
	parts := []string{path.Base(stem), stem, filename}
	for next := 0; next < len(parts); next++ {
		part := parts[next]
		if known, err := w.File(part); err != nil {
			return known, err
		} else if known.Part != "" {
			continue
		}
		item, err := w.opts.API.Item(ctx, part)
		if client.Code(err) == client.CodeNotFound {
			if item, err = w.createItem(ctx, part, project); client.Code(err) == client.CodeAlreadyExists { // and hidden
				continue
			}
		}
		if err != nil {
			return File{}, err
		}
		// Another project's file of this name is another file, however alike the two are.
		if project != "" && len(item.Projects) > 0 && !isIn(item, project) {
			if !strings.HasPrefix(part, project+"/") {
				parts = append(parts[:next+1], project+"/"+stem, project+"/"+filename)
			}
			continue
		}
		if item.Head != nil && text.Key(item.Head.Filename) != text.Key(filename) {
			continue
		}
		f := File{Part: item.PartNumber, Path: rel, Filename: filename, Working: true}
		if item.Head != nil {
			if f.Base, err = w.knownBase(ctx, item, hash); err != nil {
				return File{}, err
			}
		}
		if err := w.join(ctx, item, project); err != nil {
			return File{}, err
		}
		return f, w.edit(ctx, f.Part, func(stored *File) error { *stored = f; return nil })
	}
	return File{}, fmt.Errorf("other files have every part number that %s could take; rename it", rel)
}

func (w *Workspace) createItem(ctx context.Context, part, project string) (client.Item, error) {
	var details client.ItemDetails
	if project != "" {
		details.Projects = []string{project}
	}
	return w.opts.API.CreateItem(ctx, part, details)
}

func isIn(item client.Item, project string) bool {
	return slices.ContainsFunc(item.Projects, func(tag string) bool { return text.Key(tag) == text.Key(project) })
}

func (w *Workspace) join(ctx context.Context, item client.Item, project string) (err error) {
	if project != "" && !isIn(item, project) {
		_, err = w.opts.API.UpdateItem(ctx, item.PartNumber, client.ItemDetails{Projects: append(item.Projects, project)})
	}
	return err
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

// ProjectFor returns the project that a new file joins, or "": the one that the whole folder was
// imported into, or else the only project of the tracked file that lies nearest.
func (w *Workspace) ProjectFor(ctx context.Context, rel string) (string, error) {
	h, err := w.header()
	if err != nil || h.Project != "" {
		return h.Project, err
	}
	files, err := w.Files()
	files = slices.DeleteFunc(files, func(f File) bool { return f.Path == rel || f.Lost })
	if err != nil || len(files) == 0 {
		return "", err
	}
	here := steps(path.Dir(rel))
	distance := func(f File) int {
		there, shared := steps(path.Dir(f.Path)), 0
		for shared < min(len(here), len(there)) && here[shared] == there[shared] {
			shared++
		}
		return len(here) + len(there) - 2*shared
	}
	item, err := w.opts.API.Item(ctx, slices.MinFunc(files, func(a, b File) int { return distance(a) - distance(b) }).Part)
	if len(item.Projects) == 1 {
		return item.Projects[0], nil
	} else if client.Code(err) == client.CodeNotFound {
		err = nil
	}
	return "", err
}

// recreate makes a lost file's item again, so that the next push is its first.
func (w *Workspace) recreate(ctx context.Context, f File) (File, error) {
	item, err := w.opts.API.Item(ctx, f.Part)
	if client.Code(err) == client.CodeNotFound {
		var project string
		if project, err = w.ProjectFor(ctx, f.Path); err == nil {
			item, err = w.createItem(ctx, f.Part, project)
		}
	}
	if err != nil {
		return f, err
	}
	err = w.edit(ctx, f.Part, func(now *File) error {
		if now.Lost = false; item.Head == nil {
			now.Base = ""
		}
		f = *now
		return nil
	})
	return f, err
}
