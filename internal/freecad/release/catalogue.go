package release

import (
	_ "embed"
	"encoding/hex"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// catalogueText is written by this command, given each release's window, oldest first:
//
//	xvfb-run -a python3 testdata/catalogue.py FREECAD... > catalogue.txt
//
// Its first line lists the releases. Then each type has a heading, and an indented
// line for each fact, which begins with the releases that it is true of, or * for all:
//
//	RELEASES like TYPE            it has what TYPE has, but for the other lines
//	RELEASES lacks NAME SORT      it does not have that property, extension or list
//	RELEASES property NAME XML    what the property holds after opening a file without it
//	RELEASES drops NAME XML       a script removes the property on opening, when it holds this
//	RELEASES extension NAME TYPE
//	RELEASES choices NAME A|B|C   NAME/OTHER=1 is the list while the property OTHER is 1
//	RELEASES material UUID NAME
//
// A scripted type is named module.class, and has only what opening an older file
// changes. The prefix "view:" names a type's part in GuiDocument.xml. In XML, a
// file attribute holds the entry's content in hex.
//
//go:embed catalogue.txt
var catalogueText string

const (
	documentType = "App::Document"
	viewPrefix   = "view:"
)

type index struct {
	releases []Release         // oldest first
	lines    map[string]string // by type
	forms    sync.Map          // formKey to *form
}

type formKey struct {
	release Release
	kind    string
}

// form is what one release knows of one type. It is never changed once it is made.
type form struct {
	properties map[string]*document.Property // without a value if there is no one default
	drops      map[string]*document.Property
	extensions map[string]string
	choices    map[string][]string
	materials  map[string]string
}

var catalogue = sync.OnceValue(func() *index {
	c := &index{lines: map[string]string{}}
	head, rest, _ := strings.Cut(catalogueText, "\n")
	for _, name := range strings.Fields(head)[1:] {
		r, _ := Parse(name)
		c.releases = append(c.releases, r)
	}
	var kind string
	var start, end int
	for line := range strings.Lines(rest) {
		if end += len(line); line[0] != '\t' {
			kind, start = strings.TrimSpace(line), end
		}
		c.lines[kind] = rest[start:end]
	}
	return c
})

// nearest returns the last release in the catalogue that is not after r, or else the first.
func nearest(r Release) Release {
	releases := catalogue().releases
	for _, known := range slices.Backward(releases) {
		if !r.published().before(known) {
			return known
		}
	}
	return releases[0]
}

var unknownForm = new(form)

// formOf returns what the release nearest to r knows of a type, which may be nothing.
func formOf(r Release, kind string) *form {
	c, key := catalogue(), formKey{nearest(r), kind}
	if c.lines[kind] == "" { // not kept, since a file can name any number of types
		return unknownForm
	}
	f, found := c.forms.Load(key)
	if !found {
		f, _ = c.forms.LoadOrStore(key, readForm(key.release, c.lines[kind]))
	}
	return f.(*form)
}

func readForm(r Release, lines string) *form {
	var facts [][]string
	parent := unknownForm
	for line := range strings.Lines(lines) {
		fields := append(strings.SplitN(strings.TrimSpace(line), " ", 4), "")
		if fields[0] != "*" && !slices.Contains(strings.Split(fields[0], ","), r.String()) {
			continue
		}
		if facts = append(facts, fields[1:]); fields[1] == "like" {
			parent = formOf(r, fields[2])
		}
	}
	f := &form{clone(parent.properties), clone(parent.drops), clone(parent.extensions), clone(parent.choices), map[string]string{}}
	for _, fact := range facts {
		f.add(fact[0], fact[1], fact[2])
	}
	return f
}

func clone[V any](m map[string]V) map[string]V { return maps.Collect(maps.All(m)) }

func (f *form) add(sort, name, rest string) {
	switch sort {
	case "property":
		f.properties[name] = readProperty(name, rest)
	case "drops":
		f.drops[name] = readProperty(name, rest)
	case "extension":
		f.extensions[name] = rest
	case "choices":
		f.choices[name] = strings.Split(rest, "|")
	case "material":
		f.materials[name] = rest
	case "lacks":
		delete(f.properties, name)
		delete(f.extensions, name)
		delete(f.choices, name)
	}
}

func readProperty(name, xml string) *document.Property {
	el, _ := document.ParseElement(`<Property name="` + name + `"` + strings.TrimPrefix(xml, "<Property")) // a test reads every line
	p := document.NewProperty(el)
	if content, err := hex.DecodeString(p.Value().Attr("file")); err == nil && len(content) > 0 {
		return p.WithEntry(string(content))
	}
	return p
}

// defaultOf returns what a property holds in r, or in the first later release that
// has it, after opening a file without it. It is nil if that is not known.
func defaultOf(r Release, kind, name string) *document.Property {
	for _, known := range catalogue().releases {
		if p := formOf(known, kind).properties[name]; p.Value() != nil && !known.before(nearest(r)) {
			return p
		}
	}
	return nil
}

// IsDefault reports whether a property holds what a release gives it on opening a file without it.
func IsDefault(r Release, o *document.Object, p *document.Property) bool {
	return same(p, defaultOf(r, typeOf(o), p.Name))
}

// typeOf returns the name of an object's type in the catalogue.
func typeOf(o *document.Object) string {
	if o.Name == "" {
		return documentType
	}
	return o.Kind
}

// scriptOf returns the name of a scripted object's class in the catalogue, or "".
func scriptOf(o *document.Object) string {
	proxy := o.Prop("Proxy").Value()
	if proxy.Attr("class") == "" {
		return ""
	}
	return proxy.Attr("module") + "." + proxy.Attr("class")
}
