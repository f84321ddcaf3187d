package fcstd

import (
	"archive/zip"
	"slices"
	"strconv"
	"strings"
)

// sheet is an element that holds properties. Its el is nil if there is none.
type sheet struct {
	el    *element
	props []*property
}

// property is a named value. Any entries that it names are in its own archive.
type property struct {
	name, kind string
	el         *element
	archive    *archive
}

func (s sheet) get(name string) *property {
	for _, p := range s.props {
		if p.name == name {
			return p
		}
	}
	return nil
}

// with returns s with p as its property of the given name, or with none for nil.
func (s sheet) with(name string, p *property) sheet {
	i := slices.IndexFunc(s.props, func(q *property) bool { return q.name == name })
	props := slices.Clone(s.props)
	switch {
	case i >= 0 && p != nil:
		props[i] = p
	case i >= 0:
		props = slices.Delete(props, i, i+1)
	case p != nil:
		i, _ = slices.BinarySearchFunc(props, name, func(q *property, name string) int { return strings.Compare(q.name, name) })
		props = slices.Insert(props, i, p)
	}
	return sheet{s.el, props}
}

// mapped returns s with change applied to each property.
func (s sheet) mapped(change func(*property) *property) sheet {
	props := make([]*property, len(s.props))
	for i, p := range s.props {
		props[i] = change(p)
	}
	return sheet{s.el, props}
}

// element returns s as XML.
func (s sheet) element() *element {
	list := s.el.child("Properties")
	kids := append(make([]*element, 0, len(list.kids)+1), list.all("_Property")...)
	for _, p := range s.props {
		kids = append(kids, p.el)
	}
	if slices.Equal(kids, list.kids) {
		return s.el
	}
	return s.el.withChild(list.withKids(kids).with("Count", strconv.Itoa(len(s.props))))
}

// value returns the element that holds p's value.
func (p *property) value() *element {
	if p == nil || len(p.el.kids) == 0 {
		return nil
	}
	return p.el.kids[0]
}

// text returns a simple value as written.
func (p *property) text() string { return p.value().attr("value") }

func (p *property) withElement(el *element) *property {
	if el == p.el {
		return p
	}
	return &property{p.name, p.kind, el, p.archive}
}

func (p *property) withValue(value *element) *property { return p.withElement(p.el.withChild(value)) }

func (p *property) isShape() bool { return p.kind == "Part::PropertyPartShape" }
func (p *property) isLink() bool {
	return strings.HasPrefix(p.kind, "App::PropertyLink") || strings.HasPrefix(p.kind, "App::PropertyXLink")
}

// isDynamic reports whether p was added by a user or a script, not by the object's type.
func (p *property) isDynamic() bool {
	_, has := p.el.lookup("group")
	return has
}

// isOutput reports whether FreeCAD keeps users from setting p.
func (p *property) isOutput() bool {
	const readOnly, output, typeReadOnly, typeOutput = 1 << 2, 1 << 7, 1 << 24, 1 << 27
	status, _ := strconv.ParseUint(p.el.attr("status"), 10, 64)
	return status&(readOnly|output|typeReadOnly|typeOutput) != 0 && !p.isLink() && p.kind != "App::PropertyString"
}

// entry returns the zip entry that el, a part of p, names. An XLink's file is another document.
func (p *property) entry(el *element) *zip.File {
	if el == nil || el.name == "XLink" || !strings.Contains(el.tag, "file=") {
		return nil
	}
	return p.archive.entries[el.attr("file")]
}

// mayHaveEntries is a quick test that is never wrongly false.
func (p *property) mayHaveEntries() bool {
	return p.el.raw == "" || strings.Contains(p.el.raw, "file=")
}
