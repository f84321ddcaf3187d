package release

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

const (
	geometryExtension = "Sketcher::SketchGeometryExtension"

	// Types of constraint.
	internalAlignment = "15"
	block             = "17"
)

// sample shows how the newer document spells a sketch. If it has none, FreeCAD reads the older spelling.
type sample struct{ geometry, constraint *document.Element }

func sampleOf(d *document.Document) sample {
	return sample{first(d, "Geometry"), first(d, "Constraints")}
}

func extensionOf(geometry *document.Element, kind string) *document.Element {
	for _, el := range geometry.Child("GeoExtensions").Children() {
		if el.Attr("type") == kind {
			return el
		}
	}
	return nil
}

// sketchGeometry moves the mark of construction into an extension (0.19), adds the
// layer (0.20), and repeats the mark after the curve (1.0).
func sketchGeometry(p *part) {
	prop, model := p.Get("Geometry"), extensionOf(p.sample.geometry, geometryExtension)
	if prop.Value() == nil || model == nil {
		return
	}
	roles, blocked := map[string]string{}, map[string]bool{}
	for _, c := range p.Get("Constraints").Value().Children() {
		switch c.Attr("Type") {
		case internalAlignment:
			roles[c.Attr("First")] = c.Attr("InternalAlignmentType")
		case block:
			blocked[c.Attr("First")] = true
		}
	}
	items := slices.Clone(prop.Value().Kids)
	for i, el := range items {
		was := extensionOf(el, geometryExtension)
		extension, others := was, el.Child("GeoExtensions").Children()
		if extension == nil {
			extension = newExtension(el, roles[strconv.Itoa(i)], blocked[strconv.Itoa(i)])
			others = append(slices.Clone(others), nil)
		}
		if _, has := model.Lookup("geometryLayer"); has {
			extension = extension.With("geometryLayer", cmp.Or(extension.Attr("geometryLayer"), "0"))
		}
		others = slices.Clone(others)
		others[slices.Index(others, was)] = extension
		kids := slices.DeleteFunc(slices.Clone(el.Kids), func(kid *document.Element) bool {
			return kid.Name == "GeoExtensions" || kid.Name == "Construction"
		})
		kids = slices.Insert(kids, 0, el.Child("GeoExtensions"))
		if !slices.Equal(others, kids[0].Children()) {
			kids[0] = list("GeoExtensions", others)
		}
		if p.sample.geometry.Child("Construction") != nil {
			flags := "00" + extension.Attr("geometryModeFlags")
			kids = append(kids, document.NewElement("Construction", "value", flags[len(flags)-2:len(flags)-1]))
		}
		items[i] = el.WithKids(kids)
	}
	p.put(prop.WithValue(prop.Value().WithKids(items)))
}

// newExtension returns the state of a curve that had only a Construction element. Points were always construction.
func newExtension(geometry *document.Element, role string, blocked bool) *document.Element {
	flags := []byte(strings.Repeat("0", 32))
	if geometry.Child("Construction").Attr("value") == "1" || geometry.Attr("type") == "Part::GeomPoint" && role == "" {
		flags[30] = '1'
	}
	if blocked {
		flags[31] = '1'
	}
	return document.NewElement("GeoExtension", "type", geometryExtension, "internalGeometryType", cmp.Or(role, "0"), "geometryModeFlags", string(flags))
}

// sketchConstraints adds the attributes that later releases write.
func sketchConstraints(p *part) {
	geometry, external := p.Get("Geometry").Value().Children(), p.Get("ExternalGeo").Value().Children()
	p.rewrite("Constraints", func(el *document.Element) *document.Element {
		if el.Name != "Constrain" {
			return el
		}
		for _, attr := range [][2]string{
			{"IsInVirtualSpace", "0"}, {"IsActive", "1"}, {"IsVisible", "1"}, {"MetaData", ""},
			{"Orientation", orientation(el, geometry, external)},
			{"ElementIds", el.Attr("First") + " " + el.Attr("Second") + " " + el.Attr("Third")},
			{"ElementPositions", el.Attr("FirstPos") + " " + el.Attr("SecondPos") + " " + el.Attr("ThirdPos")},
		} {
			_, has := el.Lookup(attr[0])
			if _, wanted := p.sample.constraint.Lookup(attr[0]); wanted && !has {
				el = el.With(attr[0], attr[1])
			}
		}
		return el
	})
}

// externalGeometry fills in the projected curves (1.0) and the kinds of projection (1.1).
// Without them, FreeCAD projects each edge again.
func externalGeometry(p *part) {
	if !same(p.Get("ExternalGeometry"), p.twin.Get("ExternalGeometry")) {
		return
	}
	if curves := p.twin.Get("ExternalGeo"); p.gains("ExternalGeo") && curves != nil {
		// FreeCAD computed the curves, but a person sets their flags.
		p.put(curves.WithElement(curves.El.Rewrite(func(el *document.Element) *document.Element {
			if el.Attr("type") == "Sketcher::ExternalGeometryExtension" {
				return el.With("Flags", "0")
			}
			return el
		})))
	}
	if kinds := p.twin.Get("ExternalTypes").Value(); p.gains("ExternalTypes") && kinds != nil {
		projections := slices.Repeat([]*document.Element{document.NewElement("I", "v", "0")}, len(kinds.Kids))
		p.put(p.Get("ExternalTypes").WithValue(list("IntegerList", projections)))
	}
}

// first returns the first element that is in the named property of a sketch of d.
func first(d *document.Document, property string) *document.Element {
	for _, o := range d.Objects {
		if items := o.Prop(property).Value().Children(); o.IsSketch() && len(items) > 0 {
			return items[0]
		}
	}
	return nil
}
