package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/client/outbox"
	"github.com/interlock-cad/interlock/internal/durable"
	fcstd "github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/words"
	"github.com/interlock-cad/interlock/internal/text"
	"github.com/interlock-cad/interlock/internal/workstation/workspace"
)

// Project is one that the user can open, or a synced folder that is no project's.
type Project struct {
	Tag  string `json:"tag"`
	Name string `json:"name"` // for a new folder of it
	Dir  string `json:"dir"`  // its folder here, if it has one
	Here bool   `json:"here"` // that has the file which was asked about
}

// knownFolders returns the folder in which each project was last used.
func (a *agent) knownFolders() map[string]string {
	dirs := map[string]string{}
	_ = durable.ReadJSON(filepath.Join(a.Home, "folders.json"), &dirs) // they are only suggestions
	return dirs
}

func (a *agent) remember(w *workspace.Workspace) {
	dirs := a.knownFolders()
	if tag, _ := w.Project(); tag != "" && dirs[tag] != w.Dir {
		maps.DeleteFunc(dirs, func(other, _ string) bool { return text.Key(other) == text.Key(tag) })
		dirs[tag] = w.Dir
		_ = durable.WriteJSON(filepath.Join(a.Home, "folders.json"), dirs)
	}
}

// listProjects gives the server's projects, or without the server those that have a folder.
func (a *agent) listProjects(ctx context.Context, path string) job {
	var projects []Project
	if filepath.IsAbs(path) {
		if w, err := a.folder(ctx, path); err == nil {
			tag, _ := w.Project()
			projects = append(projects, Project{Tag: tag, Dir: w.Dir, Here: true})
		}
	}
	add := func(tag, dir string) {
		if !slices.ContainsFunc(projects, func(p Project) bool { return text.Key(p.Tag) == text.Key(tag) }) {
			projects = append(projects, Project{Tag: tag, Name: text.Portable(tag), Dir: dir})
		}
	}
	return func(ctx context.Context, result *Result) error {
		dirs := a.knownFolders()
		for _, tag := range slices.Sorted(maps.Keys(dirs)) {
			if found, _ := workspace.Find(dirs[tag]); found == dirs[tag] && workspace.CheckClone(found, tag) == nil {
				add(tag, found)
			}
		}
		ctx, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		all, err := a.API.Projects(ctx, "")
		for _, p := range all {
			add(p.Tag, "")
		}
		if result.Projects = projects; len(projects) > 0 && isOutage(err) {
			return nil
		}
		return err
	}
}

func (a *agent) openProject(r Request) job {
	return func(ctx context.Context, result *Result) error {
		if !filepath.IsAbs(r.Dir) {
			return errors.New("the folder needs its whole path")
		}
		if err := cmp.Or(a.checkName(ctx, r), workspace.CheckClone(r.Dir, r.Project)); err != nil {
			return err
		}
		w, err := a.Open(ctx, r.Dir, true, nil)
		if err != nil {
			return err
		}
		defer w.Close()
		if err := w.Follow(ctx, r.Project, r.Policy); err != nil || r.New {
			return err
		}
		outcomes, _, err := w.Sync(ctx)
		if err != nil && (w.IsEmpty() || !isOutage(err)) {
			return err
		}
		a.later(ctx, func(ctx context.Context) {
			a.tellOfSync(outcomes, true)
			if own, err := a.folder(ctx, r.Dir); err == nil {
				a.keepCurrent(own)
			}
		})
		result.Files, err = documentsIn(w)
		return err
	}
}

// checkName refuses to begin a project that exists, before a folder is made for it.
func (a *agent) checkName(ctx context.Context, r Request) error {
	if strings.TrimSpace(r.Project) == "" {
		return errors.New("the project needs a name")
	}
	if !r.New {
		return nil
	}
	existing, err := a.API.Project(ctx, r.Project)
	if client.Code(err) == client.CodeNotFound {
		return nil
	}
	return cmp.Or(err, fmt.Errorf("there is a project %s already; choose it from the list, or give another name", existing.Tag))
}

// tellOfSync passes on what a sync has done that the user must know. What fails is tried again, so that is told only if they asked for it.
func (a *agent) tellOfSync(outcomes []workspace.Outcome, asked bool) {
	var failed []string
	for _, o := range outcomes {
		if o.Action == workspace.SetAside {
			a.tell(true, "Your change to %s conflicts with a colleague's, and is kept beside it, with \"mine\" in its name.", o.Path)
		} else if o.Action == workspace.Failed && asked {
			failed = append(failed, o.Path)
		}
	}
	if failed != nil {
		a.tell(true, "Interlock could not fetch %s, and will try again.", words.Abridge(failed, ", "))
	}
}

// documentsIn returns the paths in a folder of its FreeCAD files.
func documentsIn(w *workspace.Workspace) (paths []string, err error) {
	files, err := w.Files()
	for _, f := range files {
		if _, err := os.Stat(filepath.Join(w.Dir, f.Path)); err == nil && strings.EqualFold(filepath.Ext(f.Path), ".FCStd") {
			paths = append(paths, f.Path)
		}
	}
	slices.SortFunc(paths, func(a, b string) int { return strings.Compare(strings.ToLower(a), strings.ToLower(b)) })
	return paths, err
}

// shareNew makes an item of a file in a synced folder. Its new parts go first, so that no colleague gets a link that leads nowhere.
func (a *agent) shareNew(ctx context.Context, path string) (job, error) {
	w, err := a.folder(ctx, path)
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, result *Result) error {
		paths, outside := withParts(w, path)
		for _, each := range paths {
			if shared, err := shareFile(ctx, w, each); err != nil {
				return err
			} else if shared {
				result.Files = append(result.Files, each)
			}
		}
		a.later(ctx, func(context.Context) {
			if a.keepCurrent(w); outside != nil {
				a.tell(true, "%s uses files that are not in the project's folder, which your colleagues do not get: %s.", titleOf(path), words.Abridge(outside, ", "))
			}
		})
		return nil
	}, nil
}

// withParts returns a file after those in the folder that it links to, and the names of those that are elsewhere or missing.
func withParts(w *workspace.Workspace, path string) (paths, outside []string) {
	seen := map[string]bool{path: true}
	var visit func(string)
	visit = func(path string) {
		for _, link := range linksOf(path) {
			if !filepath.IsAbs(link) {
				link = filepath.Join(filepath.Dir(path), link)
			}
			if seen[link] {
				continue
			}
			seen[link] = true
			_, missing := os.Stat(link)
			if _, err := w.Rel(link); err != nil || missing != nil {
				outside = append(outside, filepath.Base(link))
			} else {
				visit(link)
			}
		}
		paths = append(paths, path)
	}
	visit(path)
	return paths, outside
}

func linksOf(path string) []string {
	doc, err := fcstd.Open(path)
	if err != nil {
		return nil
	}
	defer doc.Close()
	return doc.Links()
}

// shareFile pushes a file unless the server has had it, and reports whether it did.
func shareFile(ctx context.Context, w *workspace.Workspace, path string) (bool, error) {
	rel, err := w.Rel(path)
	f, fileErr := w.At(rel)
	if err := cmp.Or(err, fileErr); err != nil {
		return false, err
	}
	if _, aside := f.Asides[rel]; aside {
		return false, fmt.Errorf("this file has a change of yours to %s; give it another name to share it as a new part", titleOf(f.Path))
	}
	if f.Part == "" {
		project, err := w.ProjectFor(ctx, rel)
		if err != nil {
			return false, err
		}
		if f, err = w.Track(ctx, rel, project); err != nil {
			return false, err
		}
	}
	if base, err := w.Base(ctx, f.Part); err != nil || base != "" {
		return false, err
	}
	o, err := w.Push(ctx, f, outbox.Op{Kind: outbox.Checkpoint}, true)
	if err == nil && (o.Action == workspace.Refused || o.Action == workspace.Failed) {
		err = fmt.Errorf("%s was not accepted: %s", titleOf(path), strings.Join(o.Notes, "; "))
	}
	return err == nil, err
}
