package release

import (
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// Convert returns old as newer's release would hold it after opening and saving
// it. It returns old itself unless its release is the older.
func Convert(old, newer *document.Document) *document.Document {
	from, to := Of(old), Of(newer)
	if !from.before(to) {
		return old
	}
	old = withSwappedLengths(freeNames(old, originPoints(old, newer), newer), to)
	c := &conversion{from: from, to: to.published(), old: old, newer: newer, sample: sampleOf(newer)}
	objects := make([]*document.Object, len(old.Objects))
	for i, o := range old.Objects {
		objects[i] = c.convert(o)
	}
	return old.WithObjects(c.convert(old.Self), c.withOriginPoints(objects))
}

// conversion is one call of Convert.
type conversion struct {
	from, to   Release
	old, newer *document.Document
	sample     sample
	unpacked   uint64 // bytes of lists so far
}

// crosses reports whether r is the newer release, or lies between the two.
func (c *conversion) crosses(r Release) bool { return c.from.before(r) && !c.to.before(r) }

// part is the model or the view of an object, while it is converted.
type part struct {
	*conversion
	document.Sheet
	object       *document.Object // as it was
	twin         document.Sheet   // the same part of the same object in the newer document, if it is there
	kind, script string           // its names in the catalogue
}

func (c *conversion) convert(o *document.Object) *document.Object {
	twin := twinOf(o, c.newer)
	if twin == nil {
		twin = new(document.Object)
	}
	converted := *o
	converted.Model = (&part{c, o.Model, o, twin.Model, typeOf(o), scriptOf(o)}).migrate()
	if o.View.El != nil {
		converted.View = (&part{c, o.View, o, twin.View, viewPrefix + typeOf(o), viewPrefix + scriptOf(o)}).migrate()
	}
	return &converted
}

// twinOf returns the object of d that has o's name and type.
func twinOf(o *document.Object, d *document.Document) *document.Object {
	if twin := d.Find(o.Name); twin != nil && twin.Kind == o.Kind {
		return twin
	}
	return nil
}

func (p *part) migrate() document.Sheet {
	for _, m := range migrations {
		if strings.HasPrefix(p.kind, m.prefix) || strings.HasPrefix(p.script, m.prefix) {
			m.apply(p)
		}
	}
	return p.Sheet
}

// knows reports whether the newer release gives this part a property.
func (p *part) knows(name string) bool {
	if p.twin.El != nil {
		return p.twin.Get(name) != nil
	}
	return formOf(p.to, p.kind).properties[name] != nil
}

// gains reports whether the newer release has a property that the older did not write.
func (p *part) gains(name string) bool {
	was := p.object.Model
	if strings.HasPrefix(p.kind, viewPrefix) {
		was = p.object.View
	}
	return was.Get(name) == nil && p.Get(name) != nil
}

func (p *part) put(prop *document.Property) { p.Sheet = p.With(prop.Name, prop) }
func (p *part) drop(name string)            { p.Sheet = p.With(name, nil) }

// set gives a simple property a value, if the part has that property.
func (p *part) set(name, value string) {
	if prop := p.Get(name); prop.Value() != nil {
		p.put(prop.WithValue(prop.Value().With("value", value)))
	}
}

// rewrite applies change to every element of a property, if the part has that property.
func (p *part) rewrite(name string, change func(*document.Element) *document.Element) {
	if prop := p.Get(name); prop != nil {
		p.put(prop.WithElement(prop.El.Rewrite(change)))
	}
}

func byName(s document.Sheet) map[string]*document.Property {
	props := make(map[string]*document.Property, len(s.Props))
	for _, p := range s.Props {
		props[p.Name] = p
	}
	return props
}

// relabel returns p under another name and type.
func relabel(p *document.Property, name, kind string) *document.Property {
	changed := *p.WithElement(p.El.With("name", name).With("type", kind))
	changed.Name, changed.Kind = name, kind
	return &changed
}

func number(p *document.Property) float64 { return document.FloatAttr(p.Value(), "value") }
