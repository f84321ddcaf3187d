package workspace

import (
	"fmt"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/text"
)

// localPath returns where a server's file goes. It keeps the name wherever it can,
// since assemblies find their parts by it.
func localPath(filename string, windows bool) (string, error) {
	if !fs.ValidPath(filename) || filename == "." || strings.Contains(filename, `\`) || text.Check(filename, false) != nil {
		return "", fmt.Errorf("the name %q would leave the folder", filename)
	}
	steps := strings.Split(filename, "/")
	for i, step := range steps {
		// Neither this folder's state nor git's may be written by whoever names a file.
		if bare := text.Key(strings.TrimRight(step, ". ")); bare == stateDir || bare == ".git" || shortName.MatchString(bare) {
			return "", fmt.Errorf("the name %q is reserved", filename)
		}
		if windows {
			steps[i] = text.Portable(step)
		}
	}
	return strings.Join(steps, "/"), nil
}

// shortName matches what Windows also calls those two directories.
var shortName = regexp.MustCompile(`^(interl|git)~\d$`)

// marked returns a path with a remark before its extension.
func marked(p, remark string) string {
	ext := path.Ext(p)
	return strings.TrimSuffix(p, ext) + " (" + text.Portable(remark) + ")" + ext
}

// litter matches what programs leave beside their files. FreeCAD saves to
// part.FCStd.<uuid>, renames the old file to part.FCStd1 or part.<time>.FCBak, and
// then renames the new one into place.
var litter = regexp.MustCompile(`(?i)^[.~]|~$|\.(fcbak|fcstd\d+|tmp|bak)$|` + savingSuffix + `|^(thumbs\.db|desktop\.ini|__pycache__)$`)

const savingSuffix = `\.[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`

var saving = regexp.MustCompile(`^` + savingSuffix)

// isBeingSaved reports whether a file that is missing is only between two renames.
func (w *Workspace) isBeingSaved(rel string) bool {
	siblings, _ := fs.ReadDir(w.root.FS(), path.Dir(rel))
	return slices.ContainsFunc(siblings, func(e fs.DirEntry) bool {
		suffix, ok := strings.CutPrefix(e.Name(), path.Base(rel))
		return ok && saving.MatchString(suffix)
	})
}

// walk returns the files under a directory of the folder, without hidden ones and litter.
func (w *Workspace) walk(dir string) (paths []string, err error) {
	err = fs.WalkDir(w.root.FS(), dir, func(p string, e fs.DirEntry, err error) error {
		switch {
		case err != nil || p == dir && e.IsDir():
		case litter.MatchString(e.Name()) && e.IsDir():
			return fs.SkipDir
		case !litter.MatchString(e.Name()) && e.Type().IsRegular():
			paths = append(paths, p)
		}
		return err
	})
	return paths, err
}
