package words

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// detail is a change of one value, in words. An empty from or to means that it was absent.
type detail struct{ what, from, to string }

func details(c *change.Change) []detail {
	name := strings.TrimPrefix(c.Unit, change.ViewPrefix)
	switch {
	case c.Unit == change.SketchUnit && c.Now.IsSketch():
		return sketchDetails(c.From, c.To)
	case c.Unit == change.ColourUnit:
		return []detail{{"colour", colourOf(c.From), colourOf(c.To)}}
	case c.Unit == change.BodyUnit && c.Now.IsBody():
		return changed(
			detail{"features", valueOf(c.From.Get("Group")), valueOf(c.To.Get("Group"))},
			detail{"tip", valueOf(c.From.Get("Tip")), valueOf(c.To.Get("Tip"))})
	case strings.HasPrefix(name, document.CellsProperty+"/"):
		return cellDetails(c.From.Item, c.To.Item)
	case strings.HasPrefix(name, "Group/"):
		return []detail{{"member", c.From.Item.Attr("value"), c.To.Item.Attr("value")}}
	case c.From.Item != nil || c.To.Item != nil:
		return []detail{{name, itemValue(c.From.Item), itemValue(c.To.Item)}}
	}
	return []detail{{name, unitValue(c.From), unitValue(c.To)}}
}

func changed(details ...detail) []detail {
	return slices.DeleteFunc(details, func(d detail) bool { return d.from == d.to })
}

func itemValue(item *document.Element) string {
	if item == nil {
		return ""
	}
	return cmp.Or(item.Attr("value"), item.Attr("width"), item.Attr("height"), "(set)")
}

func unitValue(u change.Unit) string {
	var parts []string
	for _, b := range u.Bindings {
		path := document.BoundPath(b)
		if len(path) == 1 {
			return "=" + b.Attr("expression")
		}
		parts = append(parts, strings.Join(path[1:], ".")+" ="+b.Attr("expression"))
	}
	if p := u.First(); p != nil {
		parts = slices.Insert(parts, 0, valueOf(p))
	}
	return strings.Join(parts, ", ")
}

// figure shows a number without the noise in its last digits.
func figure(x float64) string { return strconv.FormatFloat(math.Round(x*1e8)/1e8+0, 'f', -1, 64) }

func triple(el *document.Element, x, y, z string) string {
	return fmt.Sprintf("(%s, %s, %s)", figure(document.FloatAttr(el, x)), figure(document.FloatAttr(el, y)), figure(document.FloatAttr(el, z)))
}

var unitsByKind = map[string]string{
	"App::PropertyLength": " mm", "App::PropertyDistance": " mm", "App::PropertyQuantityConstraint": " mm",
	"App::PropertyAngle": "°", "App::PropertyArea": " mm²", "App::PropertyVolume": " mm³",
}

func valueOf(p *document.Property) string {
	el := p.Value()
	if el == nil {
		return ""
	}
	if entry := p.Entry(el); entry != nil {
		what := "data"
		if p.Kind == "App::PropertyFileIncluded" {
			what = entry.Name
		}
		return fmt.Sprintf("%s (%d bytes, %08x)", what, entry.UncompressedSize64, entry.CRC32)
	}
	switch el.Name {
	case "Float":
		return figure(document.FloatAttr(el, "value")) + unitsByKind[p.Kind]
	case "String":
		return fmt.Sprintf("%.200q", p.Text())
	case "Integer":
		if p.Kind != "App::PropertyEnumeration" {
			return p.Text()
		}
		if i, err := strconv.Atoi(p.Text()); err == nil && i >= 0 && i < len(p.El.Child("CustomEnumList").Children()) {
			return p.El.Child("CustomEnumList").Kids[i].Attr("value")
		}
		return "choice " + p.Text() // the names of built-in choices are not in the file
	case "PropertyColor":
		return hexColour(p.Text())
	case "PropertyVector":
		return triple(el, "valueX", "valueY", "valueZ")
	case "PropertyPlacement":
		return placementOf(el)
	}
	var parts []string
	el.Walk(func(el *document.Element) {
		target := cmp.Or(el.Attr(document.LinkAttr(el)), el.Attr("value"), el.Attr("v"), el.Attr("uuid"))
		if file := el.Attr("file"); file != "" && el.Name == "XLink" {
			target = file + "#" + target
		}
		if part := strings.Trim(target+"."+el.Attr("sub"), "."); part != "" {
			parts = append(parts, fmt.Sprintf("%.200s", part))
		}
	})
	return cmp.Or(strings.ReplaceAll(abridge(parts), ";", ","), "(none)")
}

func placementOf(el *document.Element) string {
	s := "at " + triple(el, "Px", "Py", "Pz")
	x, y, z, w := document.FloatAttr(el, "Q0"), document.FloatAttr(el, "Q1"), document.FloatAttr(el, "Q2"), document.FloatAttr(el, "Q3")
	if sine := math.Copysign(math.Sqrt(x*x+y*y+z*z), w); math.Abs(sine) > document.Tolerance {
		s += fmt.Sprintf(" turned %s° about (%.4g, %.4g, %.4g)", figure(2*math.Atan2(math.Abs(sine), math.Abs(w))*180/math.Pi), x/sine+0, y/sine+0, z/sine+0)
	}
	return s
}

func hexColour(packed string) string {
	rgba, _ := strconv.ParseUint(packed, 10, 32)
	return fmt.Sprintf("#%06x", rgba>>8)
}

func colourOf(u change.Unit) string {
	s := valueOf(u.Get("ShapeColor"))
	if p := u.Get("ShapeAppearance"); p != nil && p.Entry(p.Value()) != nil {
		// A count, then for each material its ambient and diffuse colours, as little-endian RGBA.
		if data, _ := document.Load(p.Entry(p.Value())); len(data) >= 12 {
			s = fmt.Sprintf("#%02x%02x%02x", data[11], data[10], data[9])
		}
	}
	if transparency := u.Get("Transparency").Text(); transparency != "" && transparency != "0" {
		s += ", " + transparency + "% transparent"
	}
	return s
}

func cellDetails(from, to *document.Element) []detail {
	cell := cmp.Or(to, from)
	name := cell.Attr("address")
	if alias := cell.Attr("alias"); alias != "" {
		name = alias + " (" + name + ")"
	}
	content := func(cell *document.Element) string { return strings.TrimLeft(cell.Attr("content"), "='") }
	details := changed(detail{name, content(from), content(to)})
	if from != nil && to != nil {
		details = append(details, changed(detail{"alias of " + cell.Attr("address"), from.Attr("alias"), to.Attr("alias")})...)
	}
	if len(details) == 0 {
		return []detail{{what: "format of " + name}}
	}
	return details
}

// constraintKinds are Sketcher's, by their number in the file. Those with a unit have a value.
var constraintKinds = []struct{ name, unit string }{
	{"constraint", ""}, {"coincidence", ""}, {"horizontal", ""}, {"vertical", ""}, {"parallel", ""}, {"tangent", ""},
	{"distance", " mm"}, {"horizontal distance", " mm"}, {"vertical distance", " mm"}, {"angle", "°"}, {"perpendicular", ""},
	{"radius", " mm"}, {"equality", ""}, {"point on object", ""}, {"symmetry", ""}, {"alignment", ""}, {"refraction", " "},
	{"block", ""}, {"diameter", " mm"}, {"weight", " "},
}

// sketchDetails pairs the constraints of two states of a sketch by name, or else by what they constrain.
func sketchDetails(from, to change.Unit) (details []detail) {
	before, after := dimensionsOf(from), dimensionsOf(to)
	for _, d := range after {
		var was string
		if i := slices.IndexFunc(before, func(old dimension) bool { return old.id == d.id }); i >= 0 {
			was = before[i].value
			before = slices.Delete(before, i, i+1)
		}
		details = append(details, changed(detail{d.name, was, d.value})...)
	}
	for _, d := range before {
		details = append(details, detail{d.name, d.value, ""})
	}

	was, now := tally(from), tally(to)
	kinds := maps.Clone(was)
	maps.Copy(kinds, now)
	for _, kind := range slices.Sorted(maps.Keys(kinds)) {
		details = append(details, changed(detail{kind, strconv.Itoa(was[kind]), strconv.Itoa(now[kind])})...)
	}
	external := func(u change.Unit) string { return strings.TrimSuffix(valueOf(u.Get("ExternalGeometry")), "(none)") }
	details = append(details, changed(detail{"external geometry", external(from), external(to)})...)
	if len(details) == 0 {
		return []detail{{what: "geometry"}}
	}
	return details
}

type dimension struct{ id, name, value string }

func constraintKind(c *document.Element) (name, unit string) {
	i, _ := strconv.Atoi(c.Attr("Type"))
	if i < 0 || i >= len(constraintKinds) {
		i = 0
	}
	return constraintKinds[i].name, constraintKinds[i].unit
}

func dimensionsOf(u change.Unit) (dimensions []dimension) {
	bound := map[string]string{}
	for _, b := range u.Bindings {
		bound[strings.Join(document.BoundPath(b)[1:], "")] = "=" + b.Attr("expression")
	}
	for i, c := range u.Constraints() {
		kind, unit := constraintKind(c)
		if unit == "" {
			continue
		}
		x := document.FloatAttr(c, "Value")
		if unit == "°" {
			x *= 180 / math.Pi
		}
		value := cmp.Or(bound[c.Attr("Name")], bound[fmt.Sprintf("[%d]", i)], strings.TrimSpace(figure(x)+unit))
		if c.Attr("IsDriving") == "0" {
			value = "(measured)"
		}
		dimensions = append(dimensions, dimension{cmp.Or(c.Attr("Name"), change.Signature(c)), cmp.Or(c.Attr("Name"), fmt.Sprintf("%s %d", kind, i+1)), value})
	}
	return dimensions
}

var geometryKinds = map[string]string{
	"Part::GeomLineSegment": "lines", "Part::GeomCircle": "circles", "Part::GeomArcOfCircle": "arcs", "Part::GeomPoint": "points",
}

// tally counts a sketch's geometry, and its constraints that have no value, by kind.
func tally(u change.Unit) map[string]int {
	counts := map[string]int{}
	for _, g := range u.Geometry() {
		kind := cmp.Or(geometryKinds[g.Attr("type")], "curves")
		if change.IsConstruction(g) {
			kind = "construction " + kind
		}
		counts[kind]++
	}
	for _, c := range u.Constraints() {
		if kind, unit := constraintKind(c); unit == "" {
			counts[kind+" constraints"]++
		}
	}
	return counts
}
