package release

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// models returns, for each property that the newer release gives the part, an example of its form.
func (p *part) models() map[string]*document.Property {
	if p.twin.El != nil {
		return byName(p.twin)
	}
	return formOf(p.to, p.kind).properties
}

// opened returns what a property holds after the newer release opens a file without it, or nil.
func (p *part) opened(model *document.Property) *document.Property {
	if prop := defaultOf(p.to, p.script, model.Name); prop != nil || model.IsDynamic() {
		return prop
	}
	return defaultOf(p.to, p.kind, model.Name)
}

func addProperties(p *part) {
	props := byName(p.Sheet)
	count := len(props)
	for name, model := range p.models() {
		if props[name] != nil {
			continue
		}
		if prop := p.opened(model); prop != nil && prop.Kind == model.Kind {
			props[name] = prop
		}
	}
	if len(props) > count {
		p.Props = sorted(props)
	}
}

func sorted(props map[string]*document.Property) []*document.Property {
	return slices.SortedFunc(maps.Values(props), func(a, b *document.Property) int { return cmp.Compare(a.Name, b.Name) })
}

// dropProperties drops those that the newer release does not have, unless a person
// may have set them. Those stay, so that losing them shows.
func dropProperties(p *part) {
	models := p.models()
	if len(models) == 0 {
		return
	}
	p.Props = slices.DeleteFunc(slices.Clone(p.Props), func(prop *document.Property) bool {
		switch {
		case models[prop.Name] != nil:
			return false
		case p.twin.El != nil && same(prop, formOf(p.to, p.script).drops[prop.Name]):
			return true
		case prop.IsDynamic():
			return false
		}
		return prop.IsShape() || strings.HasPrefix(prop.Name, "_") || same(prop, defaultOf(p.from, p.kind, prop.Name))
	})
}

// retype gives each property the type that it has in the newer release, where its value can be kept.
func retype(p *part) {
	models := p.models()
	p.Sheet = p.Mapped(func(prop *document.Property) *document.Property {
		model := models[prop.Name]
		if model == nil || model.Kind == prop.Kind || prop.Value() == nil {
			return prop
		}
		// A person can replace a property of their own by one of another type, and joint.go retypes references.
		if prop.IsDynamic() && model.IsDynamic() {
			if known := formOf(p.to, p.script).properties[prop.Name]; known == nil || known.Kind != model.Kind || prop.Value().Name == "XLink" {
				return prop
			}
		}
		changed, value := relabel(prop, prop.Name, model.Kind), prop.Value()
		switch was, now := value.Name, model.Value().Kind(); {
		case was == now:
			return changed
		case was == "Integer" && now == "Float", was == "Float" && now == "Integer" && isWhole(prop.Text()):
			whole, _, _ := strings.Cut(prop.Text(), ".")
			return changed.WithElement(changed.El.WithKids([]*document.Element{document.NewElement(now, "value", whole)}))
		case value.Attr("count") == "0" && value.Attr("value") == "":
			return cmp.Or(p.opened(model), prop)
		}
		return prop
	})
}

func isWhole(text string) bool {
	_, fraction, _ := strings.Cut(text, ".")
	return strings.Trim(fraction, "0") == ""
}

// renumber keeps each choice by its name, where the newer release has that name elsewhere in its list.
func renumber(p *part) {
	p.Sheet = p.Mapped(func(prop *document.Property) *document.Property {
		if prop.Kind != enumeration || customChoices(prop) != nil {
			return prop
		}
		name, known := chosen(prop, choicesOf(p.from, p.kind, p.Sheet, prop.Name))
		names := choicesOf(p.to, p.kind, p.Sheet, prop.Name)
		if now, _ := chosen(prop, names); known && now != name && slices.Contains(names, name) {
			return withChoice(prop, slices.Index(names, name), nil)
		}
		return prop
	})
}

// addExtensions lists the extensions that the newer release builds into the type, or that a script adds.
func addExtensions(p *part) {
	wanted := clone(formOf(p.to, p.kind).extensions)
	if p.twin.El != nil {
		maps.Copy(wanted, formOf(p.to, p.script).extensions)
	}
	have := p.El.Child("Extensions").Children()
	all := map[string]*document.Element{}
	for name, kind := range wanted {
		// FreeCAD waits for an extension's end tag.
		all[name], _ = document.ParseElement(`<Extension type="` + kind + `" name="` + name + `"></Extension>`)
	}
	for _, el := range have {
		all[el.Attr("name")] = el
	}
	var items []*document.Element
	for _, el := range p.twin.El.Child("Extensions").Children() {
		if name := el.Attr("name"); all[name] != nil {
			items = append(items, all[name])
			delete(all, name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(all)) {
		if p.twin.El == nil || wanted[name] == "" {
			items = append(items, all[name])
		}
	}
	if len(items) > 0 && !slices.Equal(items, have) {
		p.El = p.El.With("Extensions", "True").WithChild(document.NewElement("Extensions", "Count", strconv.Itoa(len(items))).WithKids(items))
	}
}
