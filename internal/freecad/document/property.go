package document

import (
	"archive/zip"
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/meter"
)

// Sheet is an element that holds properties. Its el is nil if there is none.
type Sheet struct {
	El    *Element
	Props []*Property

	index *propertyIndex // only of a long list
}

// propertyIndex has the place of each name in one list of properties.
type propertyIndex struct {
	of     []*Property
	places map[string]int
}

// indexed returns s with an index, if searching it would be slow.
func (s Sheet) indexed() Sheet {
	const shortest = 128
	if len(s.Props) >= shortest {
		s.meter().Keep(propertyCost * len(s.Props))
		s.meter().Step(50 * len(s.Props))
		s.index = &propertyIndex{s.Props, make(map[string]int, len(s.Props))}
		for i, p := range slices.Backward(s.Props) {
			s.index.places[p.Name] = i
		}
	}
	return s
}

// hasIndex is false once Props has been given another list.
func (s Sheet) hasIndex() bool {
	return s.index != nil && len(s.index.of) == len(s.Props) && &s.index.of[0] == &s.Props[0]
}

// find returns the place of the first property of a name, or -1.
func (s Sheet) find(name string) int {
	if s.hasIndex() {
		s.meter().Step(30)
		if i, ok := s.index.places[name]; ok {
			return i
		}
		return -1
	}
	s.meter().Step(3 * len(s.Props))
	for i, p := range s.Props {
		if p.Name == name {
			return i
		}
	}
	return -1
}

func (s Sheet) meter() *meter.Meter {
	if s.El == nil && len(s.Props) > 0 {
		return s.Props[0].Meter()
	}
	return s.El.Meter()
}

// Property is a named value. Any entries that it names are in its own archive.
type Property struct {
	Name, Kind string
	El         *Element
	Archive    *archive
}

// Meter returns the meter that p was read with, or nil. The property may be nil.
func (p *Property) Meter() *meter.Meter {
	switch {
	case p == nil:
		return nil
	case p.Archive != nil && p.Archive.meter != nil:
		return p.Archive.meter
	}
	return p.El.Meter()
}

// Get returns a property, or nil.
func (s Sheet) Get(name string) *Property {
	if i := s.find(name); i >= 0 {
		return s.Props[i]
	}
	return nil
}

// With returns s with p as its property of the given name, or with none for nil.
func (s Sheet) With(name string, p *Property) Sheet {
	i := s.find(name)
	s.meter().Step(4 * len(s.Props))
	props := slices.Clone(s.Props)
	switch {
	case i >= 0 && p != nil:
		if props[i] = p; s.hasIndex() && p.Name == name {
			return Sheet{s.El, props, &propertyIndex{props, s.index.places}}
		}
	case i >= 0:
		props = slices.Delete(props, i, i+1)
	case p != nil:
		s.meter().Keep(propertyCost)
		i, _ = slices.BinarySearchFunc(props, name, func(q *Property, name string) int { return strings.Compare(q.Name, name) })
		props = slices.Insert(props, i, p)
	}
	return Sheet{El: s.El, Props: props}
}

// Mapped returns s with change applied to each property.
func (s Sheet) Mapped(change func(*Property) *Property) Sheet {
	s.meter().Keep(8 * len(s.Props))
	props := make([]*Property, len(s.Props))
	for i, p := range s.Props {
		props[i] = change(p)
	}
	return Sheet{El: s.El, Props: props}.indexed()
}

// element returns s as XML.
func (s Sheet) element() *Element {
	list := s.El.Child("Properties")
	kids := append(make([]*Element, 0, len(list.Kids)+1), list.All("_Property")...)
	for _, p := range s.Props {
		kids = append(kids, p.El)
	}
	if slices.Equal(kids, list.Kids) {
		return s.El
	}
	return s.El.WithChild(list.WithKids(kids).With("Count", strconv.Itoa(len(s.Props))))
}

// Value returns the element that holds p's value.
func (p *Property) Value() *Element {
	if p == nil || len(p.El.Kids) == 0 {
		return nil
	}
	return p.El.Kids[0]
}

// Text returns a simple value as written.
func (p *Property) Text() string { return p.Value().Attr("value") }

// WithElement returns p with other XML.
func (p *Property) WithElement(el *Element) *Property {
	if el == p.El {
		return p
	}
	return &Property{p.Name, p.Kind, el, p.Archive}
}

// WithValue returns p with another value.
func (p *Property) WithValue(value *Element) *Property { return p.WithElement(p.El.WithChild(value)) }

// IsShape reports whether p holds a shape.
func (p *Property) IsShape() bool { return p.Kind == "Part::PropertyPartShape" }

// IsLink reports whether p leads to objects, in this file or another.
func (p *Property) IsLink() bool {
	return strings.HasPrefix(p.Kind, "App::PropertyLink") || strings.HasPrefix(p.Kind, "App::PropertyXLink")
}

// IsDynamic reports whether p was added by a user or a script, not by the object's type.
func (p *Property) IsDynamic() bool {
	_, has := p.El.Lookup("group")
	return has
}

// Entry returns the zip entry that el, a part of p, names. An XLink's file is another document.
func (p *Property) Entry(el *Element) *zip.File {
	if el == nil || el.Name == "XLink" || !strings.Contains(el.Tag, "file=") {
		return nil
	}
	return p.Archive.entries[el.Attr("file")]
}

// MayHaveEntries is a quick test that is never wrongly false.
func (p *Property) MayHaveEntries() bool {
	p.El.meter.Step(len(p.El.Raw) / 4)
	return p.El.Raw == "" || strings.Contains(p.El.Raw, "file=")
}

// ExpressionsProperty holds an object's expressions.
const ExpressionsProperty = "ExpressionEngine"

// CellsProperty holds a spreadsheet's cells.
const CellsProperty = "cells"
