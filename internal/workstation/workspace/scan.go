package workspace

import (
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"github.com/go-git/go-git/v5/plumbing/format/gitignore"
	"golang.org/x/text/unicode/norm"

	"github.com/interlock-cad/interlock/internal/text"
)

//go:embed default.ignore
var defaultIgnore string

// ignoreFiles may stand in any directory. A later rule overrides an earlier one.
var ignoreFiles = []string{".gitignore", ".interlockignore"}

const maxIgnoreFile = 1 << 20

// rule is a line of an ignore file.
type rule struct {
	gitignore.Pattern
	reason string
}

// parseRules reads the rules for a directory. Like the file systems of most users, they disregard letter case.
func parseRules(content, dir, source string) (rules []rule) {
	for line := range strings.Lines(content) {
		if line = strings.TrimRight(line, "\r\n"); strings.TrimSpace(line) != "" && line[0] != '#' {
			rules = append(rules, rule{gitignore.ParsePattern(withEscapes(fold(line)), steps(dir)), fmt.Sprintf("it matches %s in %s", line, source)})
		}
	}
	return rules
}

var escaped = regexp.MustCompile(`\\([^\\/])`)

// withEscapes spells a pattern's \# as [#] on Windows, where the matcher takes a backslash for itself.
func withEscapes(pattern string) string {
	if runtime.GOOS != "windows" {
		return pattern
	}
	return escaped.ReplaceAllStringFunc(pattern, func(s string) string {
		if strings.ContainsAny(s[1:], "]^-") { // which mean nothing outside brackets
			return s[1:]
		}
		return "[" + s[1:] + "]"
	})
}

func fold(s string) string { return strings.ToLower(norm.NFC.String(s)) }

func steps(rel string) []string {
	if rel == "." {
		return nil
	}
	return strings.Split(fold(rel), "/")
}

// ignoredBy returns why the rules leave a path out, or "".
func ignoredBy(rules []rule, rel string, isDir bool) string {
	names := steps(rel)
	for _, r := range slices.Backward(rules) {
		// A pattern also matches all below a directory, which must not bring back the litter in one that was let in.
		switch result := r.Match(names, isDir); {
		case result == gitignore.NoMatch || len(names) > 1 && r.Match(names[:len(names)-1], true) == result && !matchesName(r, names, isDir):
		case result == gitignore.Exclude:
			return r.reason
		default:
			return ""
		}
	}
	return ""
}

func matchesName(r rule, names []string, isDir bool) bool {
	return r.Match(names[len(names)-1:], isDir) != gitignore.NoMatch
}

// scan lists what lies under a directory of a folder.
type scan struct {
	fs      fs.FS
	tracked map[string]bool
	present map[string]bool // the files that it came across
	paths   []string        // those that can be shared, and are not known to be tracked
	skipped []Outcome       // all else, with the reason
	dirs    []string        // that it looked into
	inner   []string        // the synced folders inside this one
}

func scanFolder(folder fs.FS, dir string) (*scan, error) { return scanTracked(folder, dir, nil) }

// scanTracked only notes whether the tracked files are present: no rule applies to them.
func scanTracked(folder fs.FS, dir string, files []File) (*scan, error) {
	s := &scan{fs: folder, tracked: make(map[string]bool, len(files)), present: make(map[string]bool, len(files))}
	for _, f := range files {
		s.tracked[f.Path] = true
		for aside := range f.Asides {
			s.tracked[aside] = true
		}
	}
	rules := parseRules(defaultIgnore, ".", "the default rules")
	info, err := fs.Stat(folder, dir)
	if err != nil || !info.IsDir() {
		return &scan{paths: []string{dir}}, err
	}
	var above []string
	for parent := dir; parent != "."; {
		parent = path.Dir(parent)
		above = append(above, parent)
	}
	for _, parent := range slices.Backward(above) {
		rules = s.withRulesOf(parent, rules)
	}
	s.directory(dir, rules)
	return s, nil
}

func (s *scan) skip(rel string, action Action, reason string) {
	s.skipped = append(s.skipped, Outcome{Path: rel, Action: action, Notes: []string{reason}})
}

func (s *scan) withRulesOf(dir string, rules []rule) []rule {
	for _, name := range ignoreFiles {
		source := path.Join(dir, name)
		info, err := fs.Stat(s.fs, source)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		var content []byte
		if err == nil && info.Size() > maxIgnoreFile {
			err = errors.New("it is over 1 MiB")
		} else if err == nil {
			if content, err = fs.ReadFile(s.fs, source); err == nil {
				content, err = text.Decode(content)
			}
		}
		if err != nil {
			s.skip(source, Failed, fmt.Sprintf("its rules cannot be read: %v", err))
			return append(slices.Clip(rules), parseRules("*", dir, source+", which cannot be read")...)
		}
		rules = append(slices.Clip(rules), parseRules(string(content), dir, source)...)
	}
	return rules
}

func (s *scan) directory(dir string, rules []rule) {
	entries, err := fs.ReadDir(s.fs, dir)
	if err != nil {
		s.skip(dir, Failed, err.Error())
		return
	}
	rules, s.dirs = s.withRulesOf(dir, rules), append(s.dirs, dir)
	for _, e := range entries {
		rel := path.Join(dir, e.Name())
		if s.present[rel] = !e.IsDir(); s.present[rel] && s.tracked[rel] {
			continue
		}
		switch reason := ignoredBy(rules, rel, e.IsDir()); {
		case e.Name() == stateDir || e.Name() == ".git":
		case reason != "":
			s.skip(rel, Skipped, reason)
		case e.Type()&fs.ModeSymlink != 0:
			s.skip(rel, Skipped, "it is a symbolic link")
		case e.IsDir() && s.isSynced(rel):
			s.inner = append(s.inner, rel)
			s.skip(rel, Skipped, "it is a synced folder of its own")
		case e.IsDir():
			s.directory(rel, rules)
		case e.Type().IsRegular():
			s.paths = append(s.paths, rel)
		default:
			s.skip(rel, Skipped, "it is not an ordinary file")
		}
	}
}

func (s *scan) isInInnerFolder(rel string) bool {
	return slices.ContainsFunc(s.inner, func(dir string) bool { return strings.HasPrefix(fold(rel), fold(dir)+"/") })
}

func (s *scan) isSynced(dir string) bool {
	_, err := fs.Stat(s.fs, path.Join(dir, stateDir, "workspace.json"))
	return err == nil
}
