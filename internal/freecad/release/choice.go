package release

import (
	"slices"
	"strconv"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

const enumeration = "App::PropertyEnumeration"

// Choice returns the name of the value of p, an enumeration in o's model or view, as r has it.
func Choice(r Release, o *document.Object, p *document.Property) (string, bool) {
	if o == nil || p == nil || p.Kind != enumeration {
		return "", false
	}
	names := customChoices(p)
	if names == nil {
		names = choicesOf(r, typeOf(o), o.Model, p.Name)
	}
	if names == nil {
		names = choicesOf(r, viewPrefix+typeOf(o), o.View, p.Name)
	}
	return chosen(p, names)
}

// Material returns the name of a material that FreeCAD ships.
func Material(uuid string) (string, bool) {
	for _, r := range slices.Backward(catalogue().releases) {
		if name, found := formOf(r, "Materials").materials[uuid]; found {
			return name, true
		}
	}
	return "", false
}

// choicesOf returns the list of choices that is built into r.
func choicesOf(r Release, kind string, s document.Sheet, name string) []string {
	lists := formOf(r, kind).choices
	if lists[name+"/ThreadType=0"] != nil {
		return lists[name+"/ThreadType="+s.Get("ThreadType").Text()]
	}
	return lists[name]
}

// customChoices returns the list of choices that p carries, if it does.
func customChoices(p *document.Property) (names []string) {
	for _, el := range p.El.Child("CustomEnumList").Children() {
		names = append(names, el.Attr("value"))
	}
	return names
}

func chosen(p *document.Property, names []string) (string, bool) {
	i, err := strconv.Atoi(p.Text())
	if err != nil || i < 0 || i >= len(names) {
		return "", false
	}
	return names[i], true
}

// withChoice returns the enumeration p set to the choice at index. It carries the list of names, if there is one.
func withChoice(p *document.Property, index int, names []string) *document.Property {
	value := document.NewElement("Integer", "value", strconv.Itoa(index))
	if names == nil {
		return p.WithElement(p.El.WithKids([]*document.Element{value}))
	}
	items := make([]*document.Element, len(names))
	for i, name := range names {
		items[i] = document.NewElement("Enum", "value", name)
	}
	return p.WithElement(p.El.WithKids([]*document.Element{value.With("CustomEnum", "true"), list("CustomEnumList", items)}))
}

func list(name string, items []*document.Element) *document.Element {
	return document.NewElement(name, "count", strconv.Itoa(len(items))).WithKids(items)
}
