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
	if err := text.Check(filename, false); err != nil {
		return "", fmt.Errorf("the name %q cannot be shared, since it %w; rename it", filename, err)
	}
	if !fs.ValidPath(filename) || filename == "." || strings.Contains(filename, `\`) {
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

// nameNotes warns of a path that others get in another form.
func nameNotes(rel string) []string {
	if strings.TrimSpace(rel) == rel {
		return nil
	}
	return []string{fmt.Sprintf("others get it as %q, since a path cannot begin or end with a space", text.Clean(rel))}
}

// shortName matches what Windows also calls those two directories.
var shortName = regexp.MustCompile(`^(interl|git)~\d$`)

// marked returns a path with a remark before its extension, and its name cut short to make room.
func marked(p, remark string) string {
	ext := path.Ext(p)
	dir, stem := path.Split(strings.TrimSuffix(p, ext))
	const longest = 255 // bytes, on most file systems
	end := " (" + text.Portable(remark) + ")" + ext
	end = end[:min(len(end), longest)]
	return dir + strings.ToValidUTF8(stem[:min(len(stem), longest-len(end))]+end, "")
}

// FreeCAD saves to part.FCStd.<uuid>, renames the old file to a backup, and then renames the new one into place.
var saving = regexp.MustCompile(`^\.[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`)

// isBeingSaved reports whether a file that is missing is only between two renames.
func (w *Workspace) isBeingSaved(rel string) bool {
	siblings, _ := fs.ReadDir(w.root.FS(), path.Dir(rel))
	return slices.ContainsFunc(siblings, func(e fs.DirEntry) bool {
		suffix, ok := strings.CutPrefix(e.Name(), path.Base(rel))
		return ok && saving.MatchString(suffix)
	})
}
