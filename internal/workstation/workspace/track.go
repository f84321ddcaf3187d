package workspace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/durable"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/text"
)

// Track finds the project's item at a local file's path, or makes one. Without a project, it looks among the items that are in none.
func (w *Workspace) Track(ctx context.Context, rel, project string) (File, error) {
	return w.track(ctx, rel, project, false)
}

// TrackFound is Track for a file that nobody has named. It fails with [client.CodeOldCopy] for one that is
// left over from an item that has been moved or deleted.
func (w *Workspace) TrackFound(ctx context.Context, rel, project string) (File, error) {
	return w.track(ctx, rel, project, true)
}

func (w *Workspace) track(ctx context.Context, rel, project string, onlyNew bool) (File, error) {
	if err := w.checkOwn(rel); err != nil {
		return File{}, err
	}
	hash, err := w.hash(rel)
	if err != nil || hash == "" {
		return File{}, cmp.Or(err, fmt.Errorf("there is no file %s", rel))
	}
	filename, err := serverName(rel)
	if err != nil {
		return File{}, err
	}
	var checked string
	if onlyNew {
		checked = hash
	}
	item, err := w.itemAt(ctx, rel, filename, project, checked)
	if err != nil {
		return File{}, err
	}
	f := File{Part: item.PartNumber, ItemID: item.ID, Path: rel, Filename: filename, Working: true}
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

// serverName returns the path under which a local file is shared.
func serverName(rel string) (string, error) {
	filename := text.Clean(rel)
	if strings.Contains(filename, `\`) || strings.Index(filename, ":") == 1 {
		return "", fmt.Errorf("the name %q cannot be shared, since on Windows it would be another path; rename it", filename)
	}
	_, err := localPath(filename, false)
	return filename, err
}

// checkOwn refuses a path whose file could also be an item by another path, or through another synced folder.
func (w *Workspace) checkOwn(rel string) error {
	if owner, _ := Find(w.abs(rel)); owner != w.Dir && owner != "" {
		return fmt.Errorf("it belongs to the synced folder %s", owner)
	}
	if resolved, err := w.Rel(w.abs(rel)); err != nil || text.Key(resolved) != text.Key(rel) {
		return cmp.Or(err, fmt.Errorf("it is a symbolic link to %s", resolved))
	}
	owners, err := w.outerOwners()
	if owner := owners[rel]; owner != "" {
		return fmt.Errorf("it belongs to the synced folder %s", owner)
	}
	return err
}

// outerOwners returns, for each path here that a synced folder around this one tracks, that folder.
func (w *Workspace) outerOwners() (map[string]string, error) {
	owners := map[string]string{}
	for dir := w.Dir; dir != filepath.Dir(dir); {
		if dir, _ = Find(filepath.Dir(dir)); dir == "" {
			break
		}
		outer := &Workspace{Dir: dir}
		inside, err := outer.Rel(w.Dir)
		tracked, trackedErr := outer.byPath()
		if err := cmp.Or(err, durable.IgnoreMissing(trackedErr)); err != nil {
			return nil, err
		}
		for p := range tracked {
			if rel, ok := strings.CutPrefix(p, inside+"/"); ok {
				owners[rel] = dir
			}
		}
	}
	return owners, nil
}

// itemAt returns the item for a file, which is none that the folder knows as another file.
func (w *Workspace) itemAt(ctx context.Context, rel, filename, project, hash string) (client.Item, error) {
	scope := client.Scope{Project: project}
	for races := 0; ; {
		item, err := w.opts.API.ItemForFile(ctx, scope, filename, hash)
		if lacksRoute(err) {
			item, err = w.itemByNumber(ctx, scope, filename)
		}
		if client.Code(err) == client.CodeAlreadyExists && races < 3 { // for the part number
			races++
			continue
		} else if err != nil {
			return item, err
		}
		known, err := w.File(item.PartNumber)
		if err != nil || known.Part == "" || known.Path == rel {
			return item, err
		}
		// A name that differs only in case is another file, and so is one that the server has lost.
		if item.Head != nil && item.Head.Filename == filename || slices.Contains(scope.Except, item.PartNumber) {
			return item, fmt.Errorf("the item %s has this path on the server, and is %s here; sync first", item.PartNumber, known.Path)
		}
		scope.Except = append(scope.Except, item.PartNumber)
	}
}

// lacksRoute reports whether the server is of a release that does not know a request which names no item.
func lacksRoute(err error) bool {
	refusal, ok := errors.AsType[*client.Error](err)
	return ok && (refusal.Status == http.StatusNotFound || refusal.Status == http.StatusMethodNotAllowed)
}

// itemByNumber stands in for ItemAt on a server of the first release. That moves no files, so an item has the number that its path gave it.
func (w *Workspace) itemByNumber(ctx context.Context, scope client.Scope, filename string) (item client.Item, err error) {
	_, err = recordrules.ChoosePartNumber(scope.Project, filename, func(number string) (_ recordrules.Standing, err error) {
		if slices.ContainsFunc(scope.Except, func(other string) bool { return text.Key(other) == text.Key(number) }) {
			return recordrules.Taken, nil
		}
		if item, err = w.opts.API.Item(ctx, number); client.Code(err) == client.CodeNotFound {
			if item, err = w.createItem(ctx, number, scope.Project); client.Code(err) == client.CodeAlreadyExists {
				item, err = w.opts.API.Item(ctx, number) // a colleague's of just now, or a hidden one
			}
		}
		switch inScope := isIn(item, scope.Project) || scope.Project == "" && len(item.Projects) == 0; {
		case client.Code(err) == client.CodeNotFound:
			return recordrules.Taken, nil
		case scope.Project != "" && len(item.Projects) > 0 && !inScope:
			return recordrules.Foreign, nil
		case item.Head != nil && (!inScope || text.Key(item.Head.Filename) != text.Key(filename)):
			return recordrules.Taken, nil
		}
		return recordrules.Free, err
	})
	return item, err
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
		err = fmt.Errorf("the item %s has another file of this name; sync, which keeps yours beside it", item.PartNumber)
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
		if now.Lost, now.ItemID = false, item.ID; item.Head == nil {
			now.Base = ""
		}
		f = *now
		return nil
	})
	return f, err
}
