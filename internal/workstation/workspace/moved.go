package workspace

import (
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/text"
)

// relocation is a tracked file with the path that it is to have.
type relocation struct {
	File
	to string
}

// matcher pairs the tracked files that are gone with files that have turned up.
// Each rule pairs two only if it fits no third.
type matcher struct {
	gone  map[string]File   // by path
	found map[string]string // the hash at each path
	moves []relocation

	doubts map[string]string // for a path that has turned up, one that is gone and fits it, but not it alone
}

// asideName matches what setAside calls a file, which is never a name that its owner chose.
var asideName = regexp.MustCompile(` \(mine [0-9a-f]{8}( \d+)?\)[^/]*$`)

var emptyHash = fmt.Sprintf("%x", sha256.Sum256(nil))

// findMoves returns the files that were moved by other means than Move. Unless one is missing it reads
// nothing, and so sees files that have swapped names only if thorough is set. It gives the survey its doubts.
func (w *Workspace) findMoves(ctx context.Context, v *survey, thorough bool) ([]relocation, error) {
	m := &matcher{gone: map[string]File{}, found: map[string]string{}, doubts: map[string]string{}}
	var here []File
	for _, f := range v.files {
		if !v.present[f.Path] && !v.isRetired(f) {
			m.gone[f.Path] = f
		}
	}
	if len(m.gone) == 0 && !thorough {
		return nil, nil
	}
	var paths []string
	for _, f := range v.files {
		if v.present[f.Path] {
			here, paths = append(here, f), append(paths, f.Path)
		}
	}
	if len(m.gone) > 0 {
		paths = append(paths, slices.DeleteFunc(slices.Clone(v.paths), asideName.MatchString)...)
	}
	prints, err := w.fingerprints(paths)
	if err != nil {
		return nil, err
	}
	for _, p := range prints[len(here):] {
		if p.err == nil && p.hash != "" {
			m.found[p.path] = p.hash
		}
	}
	m.pair(func(f File) string { return text.Key(f.Path) }, text.Key)
	// The scan does not enter an ignored directory, and FreeCAD saves by renaming.
	maps.DeleteFunc(m.gone, func(rel string, _ File) bool { return w.exists(rel) || len(m.found) > 0 && w.isBeingSaved(rel) })

	displaced := m.addDisplaced(v.files, here, prints)
	content := func(hash string) string { return strings.TrimPrefix(hash, emptyHash) }
	m.pair(func(f File) string { return content(f.Base) }, func(rel string) string { return content(m.found[rel]) })
	m.dropDisplaced(displaced)
	named := func(hash, rel string) string {
		if content(hash) == "" {
			return ""
		}
		return hash + "/" + text.Key(path.Base(rel))
	}
	m.pair(func(f File) string { return named(f.Base, f.Path) }, func(rel string) string { return named(m.found[rel], rel) })
	m.pairCopies(func(f File) string { return f.Base }, func(rel string) string { return m.found[rel] })
	m.pairByFolder(w.exists)
	w.pairByID(ctx, m, here)
	m.pairByFolder(w.exists)
	v.doubts = m.doubtsLeft(content)
	slices.SortFunc(m.moves, func(a, b relocation) int { return strings.Compare(a.to, b.to) })
	return m.moves, ctx.Err()
}

// doubtsLeft returns the doubts that no rule has settled, with those over files of the same content.
func (m *matcher) doubtsLeft(content func(hash string) string) map[string]string {
	maps.DeleteFunc(m.doubts, func(rel, was string) bool { return m.found[rel] == "" || m.gone[was].Part == "" })
	gone, found := m.group(func(f File) string { return content(f.Base) }, func(rel string) string { return content(m.found[rel]) })
	for hash, files := range gone {
		for _, rel := range found[hash] {
			m.doubts[rel] = slices.Min(pathsOf(files))
		}
	}
	return m.doubts
}

// group sorts what is left by a key. The key "" fits nothing.
func (m *matcher) group(goneKey func(File) string, foundKey func(string) string) (gone map[string][]File, found map[string][]string) {
	gone, found = map[string][]File{}, map[string][]string{}
	for _, f := range m.gone {
		key := goneKey(f)
		gone[key] = append(gone[key], f)
	}
	for rel := range m.found {
		key := foundKey(rel)
		found[key] = append(found[key], rel)
	}
	delete(gone, "")
	return gone, found
}

func (m *matcher) take(f File, to string) {
	m.moves = append(m.moves, relocation{f, to})
	delete(m.gone, f.Path)
	delete(m.found, to)
}

// pair takes the files that alone have a key on their side.
func (m *matcher) pair(goneKey func(File) string, foundKey func(string) string) {
	gone, found := m.group(goneKey, foundKey)
	for key, files := range gone {
		if len(files) == 1 && len(found[key]) == 1 {
			m.take(files[0], found[key][0])
		}
	}
}

// pairCopies tells files with one key apart by their names, if as many have turned up as are gone.
func (m *matcher) pairCopies(goneKey func(File) string, foundKey func(string) string) {
	gone, found := m.group(goneKey, foundKey)
	named := func(key, rel string) string {
		if len(gone[key]) != len(found[key]) || key == "" {
			return ""
		}
		return key + "/" + text.Key(path.Base(rel))
	}
	m.pair(func(f File) string { return named(goneKey(f), f.Path) }, func(rel string) string { return named(foundKey(rel), rel) })
}

// pairByFolder takes the rest of a directory that is gone, and whose other files have all gone to one place.
func (m *matcher) pairByFolder(exists func(string) bool) {
	went := map[string]string{}
	for _, move := range m.moves {
		for from, to := move.Path, move.to; path.Base(from) == path.Base(to) && path.Dir(from) != "." && to != "."; {
			from, to = path.Dir(from), path.Dir(to)
			if other, known := went[from]; known && other != to {
				went[from] = ""
			} else {
				went[from] = to
			}
		}
	}
	m.pair(func(f File) string {
		for dir := path.Dir(f.Path); dir != "."; dir = path.Dir(dir) {
			if went[dir] != "" && !exists(dir) {
				return path.Join(went[dir], strings.TrimPrefix(f.Path, dir+"/"))
			}
		}
		return ""
	}, func(rel string) string { return rel })
}

// addDisplaced counts a tracked file that has another's content as both gone and found, and returns the paths of those.
func (m *matcher) addDisplaced(all, here []File, prints []fingerprint) map[string]bool {
	bases, displaced := map[string]bool{}, map[string]bool{}
	for _, f := range all {
		bases[f.Base] = true
	}
	for i, f := range here {
		if hash := prints[i].hash; hash != "" && hash != f.Base && bases[hash] {
			m.gone[f.Path], m.found[f.Path], displaced[f.Path] = f, hash, true
		}
	}
	return displaced
}

// dropDisplaced keeps the move of a displaced file only if another has moved into its place, and the reverse.
// Otherwise one was copied over the other, which is an edit.
func (m *matcher) dropDisplaced(displaced map[string]bool) {
	for before := -1; before != len(m.moves); {
		before = len(m.moves)
		left, entered := map[string]bool{}, map[string]bool{}
		for _, move := range m.moves {
			left[move.Path], entered[move.to] = true, true
		}
		m.moves = slices.DeleteFunc(m.moves, func(move relocation) bool {
			return displaced[move.Path] && !entered[move.Path] || displaced[move.to] && !left[move.to]
		})
	}
	for rel := range displaced {
		delete(m.gone, rel)
		delete(m.found, rel)
	}
}
