package steps

import (
	"strconv"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/sketch"
)

func (p *planner) value(o *document.Object, properties ...*document.Property) Value {
	v := Value{Object: o.Name}
	for _, q := range properties {
		v.Properties = append(v.Properties, p.property(o, q))
	}
	return v
}

// drawingOf returns a sketch's geometry and constraints, with or without its links to other shapes.
func (p *planner) drawingOf(o *document.Object, withLinks bool) Value {
	v := Value{Object: o.Name}
	for _, name := range drawing {
		if q := o.Prop(name); q != nil && (withLinks || name != externalLinks) {
			v.Properties = append(v.Properties, p.property(o, q))
		}
	}
	return v
}

// property returns one of the target's properties without what means something only in that file.
func (p *planner) property(o *document.Object, q *document.Property) Property {
	switch {
	case q.IsShape() && q.El.Child("ElementMap") != nil:
		value := q.Value().Without("HasherIndex").Without("SaveHasher")
		q = q.WithElement(q.El.WithKids([]*document.Element{value, document.NewElement("ElementMap")}))
	case q.IsLink():
		q = p.withoutNames(q)
	case q.Name == externalCurves && o.Prop(externalLinks) != nil:
		q = sketch.ByIndex(q, p.target.ByName[o.Name].Prop(externalLinks))
	}
	property := Property{Name: q.Name, Kind: q.Kind}
	if q.MayHaveEntries() {
		q = q.WithElement(q.El.Rewrite(func(el *document.Element) *document.Element { return p.gather(&property, o, q, el) }))
	}
	property.XML = q.El.XML()
	return property
}

// gather notes the entry that an element names, if any. One that was made for a newer release goes with the plan.
func (p *planner) gather(property *Property, o *document.Object, q *document.Property, el *document.Element) *document.Element {
	file := q.Entry(el)
	if file == nil {
		return el
	}
	entry := Entry{Name: file.Name}
	if q.Archive != p.target.file.Archive {
		content, err := q.Load(file)
		if err != nil {
			p.refuse("%s cannot be read", o.Label())
		}
		entry = Entry{Name: o.Name + "." + file.Name, Content: []byte(content)}
	}
	property.Entries = append(property.Entries, entry)
	return el.With("file", entry.Name)
}

// withoutNames strips a link of the lasting names that index the target's table. Those of other files' shapes hold.
func (p *planner) withoutNames(q *document.Property) *document.Property {
	picks := q.Picks()
	var named bool
	for i, pick := range picks {
		if pick.Name != "" && p.target.Refs.Target(pick) != nil {
			picks[i].Name, named = "", true
		}
	}
	if !named {
		return q
	}
	return q.WithPicks(picks)
}

func extensionsOf(s document.Sheet) string {
	if el := s.El.Child(change.ExtensionsUnit); el != nil {
		return el.XML()
	}
	return ""
}

func expressionsOf(o *document.Object) (expressions []Expression) {
	for _, el := range o.Prop(document.ExpressionsProperty).Value().All("Expression") {
		expressions = append(expressions, Expression{el.Attr("path"), el.Attr("expression"), el.Attr("comment")})
	}
	return expressions
}

func listOf(list *document.Element, attr string, kids []*document.Element) *document.Element {
	return counted(list.WithKids(kids), attr, len(kids))
}

func counted(list *document.Element, attr string, count int) *document.Element {
	return list.With(attr, strconv.Itoa(count))
}
