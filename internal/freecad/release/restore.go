package release

import (
	"cmp"
	"slices"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// Restore returns side, which an older release saved from base, in base's form.
// What the older release could not know is put back from base. It returns side
// itself unless its release is the older.
func Restore(side, base *document.Document) *document.Document {
	r := restoration{from: Of(side), to: Of(base)}
	if !r.from.before(r.to) {
		return side
	}
	r.lost = r.lostObjects(side, base)
	side = freeNames(side, r.lost, base)
	converted := Convert(side, base)
	var objects []*document.Object
	for _, o := range converted.Objects {
		if r.lost[o.Name] == nil {
			objects = append(objects, r.object(o, side.ByName[o.Name], twinOf(o, base)))
		}
	}
	for _, o := range base.Objects {
		if r.lost[o.Name] != nil {
			objects = append(objects, o)
		}
	}
	return converted.WithObjects(r.object(converted.Self, side.Self, base.Self), objects)
}

type restoration struct {
	from, to Release
	lost     map[string]*document.Object
}

// lostObjects returns those of base whose type the older release lacks, unless what held them was deleted.
func (r restoration) lostObjects(side, base *document.Document) map[string]*document.Object {
	lost := map[string]*document.Object{}
	for _, o := range base.Objects {
		if twinOf(o, side) == nil && !r.from.hasType(o.Kind) && r.to.hasType(o.Kind) {
			lost[o.Name] = o
		}
	}
	var deleted []*document.Object
	for _, o := range base.Objects {
		if twinOf(o, side) == nil && lost[o.Name] == nil {
			deleted = append(deleted, o)
		}
	}
	for i := 0; i < len(deleted); i++ {
		for _, link := range slices.Concat(deleted[i].Prop("Group").Value().Children(), deleted[i].Prop(originFeatures).Value().Children()) {
			if held := lost[link.Attr("value")]; held != nil {
				deleted = append(deleted, held)
				delete(lost, held.Name)
			}
		}
	}
	return lost
}

func (r Release) hasType(kind string) bool { return len(formOf(r, kind).properties) > 0 }

// object returns the converted object o, which was saved from base, with what was lost.
func (r restoration) object(o, saved, base *document.Object) *document.Object {
	if saved == nil || base == nil || o.ID() != 0 && o.ID() != base.ID() {
		return o
	}
	restored := *o
	restored.Model = r.sheet(o.Model, saved.Model, base.Model, typeOf(o))
	if r.lostThread(saved, base) {
		for _, name := range threadSized(saved, base) {
			restored.Model = restored.Model.With(name, base.Prop(name))
		}
	}
	if o.View.El != nil {
		restored.View = r.sheet(o.View, saved.View, base.View, viewPrefix+typeOf(o))
	}
	return &restored
}

// sources names, for a property that is migrated from another, that other.
var sources = map[string]string{
	"AttachmentSupport": "Support", "AttacherEngine": "AttacherType", "FaceMakerMode": "FaceMakerClass",
	"AuxiliarySpine": "AuxillerySpine", "AuxiliarySpineTangent": "AuxillerySpineTangent", "AuxiliaryCurvilinear": "AuxilleryCurvelinear",
	"SideType": "Midplane", "EdgeLinks": "Edges", "ExternalGeo": "ExternalGeometry", "ShapeAppearance": "ShapeMaterial",
}

func (r restoration) sheet(converted, saved, base document.Sheet, kind string) document.Sheet {
	props, written, original := byName(converted), byName(saved), byName(base)
	isSet := func(name string) bool {
		return written[name] != nil && !same(written[name], cmp.Or(original[name], defaultOf(r.from, kind, name)))
	}
	// migrated reports whether conversion made a property from another that the side set.
	migrated := func(name string) bool {
		switch name {
		case "SideType", "Type2", "Length", "Length2", "Reversed":
			if isSet("Type") && written["Type"].Text() == twoValues {
				return true
			}
		case "Suppressed":
			return written["Activated"].Text() == "false"
		}
		return isSet(sources[name])
	}
	for name, was := range original {
		switch now := props[name]; {
		case written[name] == nil:
			// The older release keeps a dynamic property, so a person removed it.
			if !was.IsDynamic() && !migrated(name) {
				props[name] = was
			}
		case was.IsShape():
		case !isSet(name) && !migrated(name): // it passed through, and so is in base's form already
			props[name] = was
		case now != nil && was.IsLink():
			props[name] = r.withLostLinks(now, was)
		}
	}
	return document.Sheet{El: converted.El, Props: sorted(props)}
}

// withLostLinks returns a link property with the links to lost objects that it had in base.
func (r restoration) withLostLinks(now, was *document.Property) *document.Property {
	isLost := func(el *document.Element) bool { return r.lost[el.Attr(document.LinkAttr(el))] != nil }
	value := now.Value()
	if value == nil || was.Value().Kind() != value.Name {
		return now
	}
	if attr := document.LinkAttr(value); attr != "" {
		if value.Attr(attr) == "" && isLost(was.Value()) {
			return was
		}
		return now
	}
	target := func(el *document.Element) string { return el.Attr(document.LinkAttr(el)) }
	present := map[string]bool{}
	for _, el := range value.Kids {
		present[target(el)] = true
	}
	after, last := map[string][]*document.Element{}, ""
	for _, el := range was.Value().Kids {
		if present[target(el)] {
			last = target(el)
		} else if isLost(el) {
			after[last] = append(after[last], el)
		}
	}
	if len(after) == 0 {
		return now
	}
	links := after[""]
	for _, el := range value.Kids {
		if name := target(el); name != "" {
			links = append(append(links, el), after[name]...)
			delete(after, name)
		}
	}
	return now.WithValue(list(value.Name, links))
}
