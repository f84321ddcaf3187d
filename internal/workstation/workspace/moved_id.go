package workspace

import (
	"context"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/text"
)

const (
	maxBasesFetched = 200 // to learn the ids of missing files
	maxCopiesTried  = 20  // of a document that may have been moved and edited
)

func isFreeCADName(rel string) bool { return strings.EqualFold(path.Ext(rel), ".FCStd") }

// pairByID takes the FreeCAD files that were moved and edited. The id of one that is gone is in its base, on the server.
func (w *Workspace) pairByID(ctx context.Context, m *matcher, here []File) {
	foundIDs := map[string]string{}
	for rel := range m.found {
		if id := documentID(w.abs(rel)); id != "" {
			foundIDs[rel] = id
		}
	}
	if len(foundIDs) == 0 || len(m.gone) > maxBasesFetched {
		return
	}
	goneIDs, bases := map[string]string{}, map[string]string{}
	for rel, f := range m.gone {
		if !isFreeCADName(rel) || f.Base == "" || f.Lost {
			continue
		}
		base, remove, err := w.FetchBase(ctx, f)
		if err != nil { // this may be the one that it was
			return
		}
		defer remove()
		goneIDs[rel], bases[rel] = readID(base), base
	}
	goneID, foundID := func(f File) string { return goneIDs[f.Path] }, func(rel string) string { return foundIDs[rel] }
	m.pairCopies(goneID, foundID)

	gone, found := m.group(goneID, foundID)
	var copies map[string][]string // the other tracked files, by id
	for id, files := range gone {
		if len(files) != 1 || len(found[id]) == 0 || len(found[id]) > maxCopiesTried {
			continue
		}
		if copies == nil {
			copies = w.byDocumentID(here, m.moves)
		}
		m.takeOneOf(files[0], slices.DeleteFunc(found[id], func(rel string) bool { return !isNearest(w.abs(rel), bases[files[0].Path], copies[id]) }))
	}
}

// takeOneOf takes the only path that fits a file, or the only one of them with its name. Otherwise they are in doubt.
func (m *matcher) takeOneOf(f File, fits []string) {
	named := slices.DeleteFunc(slices.Clone(fits), func(rel string) bool { return text.Key(path.Base(rel)) != text.Key(path.Base(f.Path)) })
	switch {
	case len(fits) == 1:
		m.take(f, fits[0])
	case len(named) == 1:
		m.take(f, named[0])
	default:
		for _, rel := range fits {
			m.doubts[rel] = f.Path
		}
	}
}

func (w *Workspace) byDocumentID(here []File, moves []relocation) map[string][]string {
	var paths []string
	for _, f := range here {
		paths = append(paths, w.abs(f.Path))
	}
	for _, move := range moves {
		paths = append(paths, w.abs(move.to))
	}
	ids, byID := make([]string, len(paths)), map[string][]string{}
	inParallel(len(paths), func(i int) { ids[i] = documentID(paths[i]) })
	for i, id := range ids {
		byID[id] = append(byID[id], paths[i])
	}
	return byID
}

// isNearest reports whether a file is fewer edits away from a base than from each other file that shares its id.
// If not, it may as well be an edited copy of one of those.
func isNearest(file, base string, copies []string) bool {
	if len(copies) == 0 || len(copies) > maxCopiesTried {
		return len(copies) == 0
	}
	docs, err := document.OpenAll(append([]string{file, base}, copies...)...)
	if err != nil {
		return false
	}
	defer docs.Close()
	distance := func(from *document.File) int { return len(change.EditsBetween(from.Document, docs[0].Document)) }
	fromBase := distance(docs[1])
	return !slices.ContainsFunc(docs[2:], func(other *document.File) bool { return distance(other) <= fromBase })
}

func documentID(name string) string {
	if !isFreeCADName(name) {
		return ""
	}
	return readID(name)
}

func readID(name string) string {
	f, err := os.Open(name)
	if err != nil {
		return ""
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return ""
	}
	return document.ID(f, info.Size())
}
