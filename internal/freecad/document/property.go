package document

import (
	"archive/zip"
	"slices"
	"strconv"
	"strings"
)

// Sheet is an element that holds properties. Its el is nil if there is none.
type Sheet struct {
	El    *Element
	Props []*Property
}

// Property is a named value. Any entries that it names are in its own archive.
type Property struct {
	Name, Kind string
	El         *Element
	Archive    *archive
}

// Get returns a property, or nil.
func (s Sheet) Get(name string) *Property {
	for _, p := range s.Props {
		if p.Name == name {
			return p
		}
	}
	return nil
}

// With returns s with p as its property of the given name, or with none for nil.
func (s Sheet) With(name string, p *Property) Sheet {
	i := slices.IndexFunc(s.Props, func(q *Property) bool { return q.Name == name })
	props := slices.Clone(s.Props)
	switch {
	case i >= 0 && p != nil:
		props[i] = p
	case i >= 0:
		props = slices.Delete(props, i, i+1)
	case p != nil:
		i, _ = slices.BinarySearchFunc(props, name, func(q *Property, name string) int { return strings.Compare(q.Name, name) })
		props = slices.Insert(props, i, p)
	}
	return Sheet{s.El, props}
}

// Mapped returns s with change applied to each property.
func (s Sheet) Mapped(change func(*Property) *Property) Sheet {
	props := make([]*Property, len(s.Props))
	for i, p := range s.Props {
		props[i] = change(p)
	}
	return Sheet{s.El, props}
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
	return p.El.Raw == "" || strings.Contains(p.El.Raw, "file=")
}

// ExpressionsProperty holds an object's expressions.
const ExpressionsProperty = "ExpressionEngine"

// CellsProperty holds a spreadsheet's cells.
const CellsProperty = "cells"
