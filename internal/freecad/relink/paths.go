package relink

import (
	"path"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// Move is one step in which files moved, as one document sees it. Paths are from the top of the folder.
type Move struct {
	from, to string
	paths    map[string]string // by the folded old path
}

// NewMove returns the step in which a document goes from one path to another, or stays,
// and the files at the keys of others go to its values.
func NewMove(from, to string, others map[string]string) Move {
	m := Move{from, to, make(map[string]string, len(others)+1)}
	for old, now := range others {
		m.paths[fold(old)] = now
	}
	if from != to {
		m.paths[fold(from)] = to
	}
	return m
}

// fold makes letter case not count: the link may have been saved on Windows.
func fold(p string) string { return strings.ToLower(norm.NFC.String(p)) }

// resolve returns the path to which a relative link in a file leads.
func resolve(file, link string) string {
	return path.Join(path.Dir(file), strings.ReplaceAll(link, `\`, "/"))
}

// link returns what a link must become.
func (m Move) link(link string) string {
	if link == "" || link[0] == '/' || link[0] == '\\' || strings.Contains(link, ":") {
		return link
	}
	target := resolve(m.from, link)
	if now, moved := m.paths[fold(target)]; moved {
		target = now
	}
	if resolve(m.to, link) == target {
		return link
	}
	return relative(path.Dir(m.to), target)
}

// movesTarget reports whether a link, as of before the step, leads to a file that moves.
func (m Move) movesTarget(link string) bool {
	return m.paths[fold(resolve(m.from, link))] != ""
}

// absolute returns another machine's path to a moved file, with its end changed.
func (m Move) absolute(p string) string {
	slashed := strings.ReplaceAll(p, `\`, "/")
	for i, r := range slashed {
		if r != '/' {
			continue
		}
		if now, moved := m.paths[fold(slashed[i+1:])]; moved {
			return slashed[:i+1] + now
		}
	}
	return p
}

func relative(dir, target string) string {
	if dir == "." {
		return target
	}
	up, down := strings.Split(dir, "/"), strings.Split(target, "/")
	for len(up) > 0 && len(down) > 1 && up[0] == down[0] {
		up, down = up[1:], down[1:]
	}
	return strings.Repeat("../", len(up)) + strings.Join(down, "/")
}

// label returns the label that FreeCAD gives the document in a file.
func label(file string) string {
	name := path.Base(strings.ReplaceAll(file, `\`, "/"))
	return strings.TrimSuffix(name, path.Ext(name))
}
