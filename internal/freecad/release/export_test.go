package release

import (
	"maps"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// Differences compares two documents strictly, but for their shapes and what saving writes about the file.
func Differences(a, b *document.Document) (found []string) {
	for _, o := range b.Objects {
		if twinOf(o, a) == nil {
			found = append(found, "+"+o.Name)
		}
	}
	for _, o := range append([]*document.Object{a.Self}, a.Objects...) {
		twin := twinOf(o, b)
		if twin == nil {
			found = append(found, "-"+o.Name)
			continue
		}
		found = append(found, sheetDifferences(o.Name+".", o.Model, twin.Model)...)
		if o.View.El != nil && twin.View.El != nil {
			found = append(found, sheetDifferences(o.Name+".view.", o.View, twin.View)...)
		}
	}
	found = slices.DeleteFunc(found, func(name string) bool { return name == ".Label" || name == ".LastModifiedDate" || name == ".Uid" })
	slices.Sort(found)
	return found
}

func sheetDifferences(prefix string, a, b document.Sheet) (found []string) {
	x, y, all := byName(a), byName(b), byName(a)
	maps.Copy(all, y)
	for name, p := range all {
		if !same(x[name], y[name]) && (!p.IsShape() || x[name] == nil || y[name] == nil) {
			found = append(found, prefix+name)
		}
	}
	extensions := func(s document.Sheet) string {
		var names []string
		for _, el := range s.El.Child("Extensions").Children() {
			names = append(names, el.Attr("type"))
		}
		return strings.Join(names, " ")
	}
	if extensions(a) != extensions(b) {
		found = append(found, prefix+"Extensions")
	}
	return found
}

// Specimen returns an object with a release's defaults, and then the named values.
func Specimen(r Release, kind string, values ...string) *document.Object {
	p := &part{Sheet: document.Sheet{Props: sorted(formOf(r, kind).properties)}}
	for pair := range slices.Chunk(values, 2) {
		p.set(pair[0], pair[1])
	}
	return &document.Object{Name: "Specimen", Kind: kind, Model: p.Sheet}
}

var Same, PlainCell = same, plainCell

// Catalogued returns the releases and the types that are in the catalogue.
func Catalogued() ([]Release, []string) {
	return catalogue().releases, slices.Collect(maps.Keys(catalogue().lines))
}

func Properties(r Release, kind string) map[string]*document.Property {
	return formOf(r, kind).properties
}
func Choices(r Release, kind string) map[string][]string { return formOf(r, kind).choices }
