package fcstd

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
)

// detail is a change of one value, in words. An empty from or to means that it was absent.
type detail struct{ what, from, to string }

func (c *change) details() []detail {
	name := strings.TrimPrefix(c.unit, viewPrefix)
	switch {
	case c.unit == sketchUnit && c.now.isSketch():
		return sketchDetails(c.from, c.to)
	case c.unit == colourUnit:
		return []detail{{"colour", colourOf(c.from), colourOf(c.to)}}
	case c.unit == bodyUnit && c.now.isBody():
		return changed(
			detail{"features", valueOf(c.from.get("Group")), valueOf(c.to.get("Group"))},
			detail{"tip", valueOf(c.from.get("Tip")), valueOf(c.to.get("Tip"))})
	case strings.HasPrefix(name, cellsProperty+"/"):
		return cellDetails(c.from.item, c.to.item)
	case strings.HasPrefix(name, "Group/"):
		return []detail{{"member", c.from.item.attr("value"), c.to.item.attr("value")}}
	case c.from.item != nil || c.to.item != nil:
		return []detail{{name, itemValue(c.from.item), itemValue(c.to.item)}}
	}
	return []detail{{name, unitValue(c.from), unitValue(c.to)}}
}

func changed(details ...detail) []detail {
	return slices.DeleteFunc(details, func(d detail) bool { return d.from == d.to })
}

func itemValue(item *element) string {
	if item == nil {
		return ""
	}
	return cmp.Or(item.attr("value"), item.attr("width"), item.attr("height"), "(set)")
}

func unitValue(u unit) string {
	var parts []string
	for _, b := range u.bindings {
		path := boundPath(b)
		if len(path) == 1 {
			return "=" + b.attr("expression")
		}
		parts = append(parts, strings.Join(path[1:], ".")+" ="+b.attr("expression"))
	}
	if p := u.first(); p != nil {
		parts = slices.Insert(parts, 0, valueOf(p))
	}
	return strings.Join(parts, ", ")
}

// figure shows a number without the noise in its last digits.
func figure(x float64) string { return strconv.FormatFloat(math.Round(x*1e8)/1e8+0, 'f', -1, 64) }

func triple(el *element, x, y, z string) string {
	return fmt.Sprintf("(%s, %s, %s)", figure(floatAttr(el, x)), figure(floatAttr(el, y)), figure(floatAttr(el, z)))
}

var unitsByKind = map[string]string{
	"App::PropertyLength": " mm", "App::PropertyDistance": " mm", "App::PropertyQuantityConstraint": " mm",
	"App::PropertyAngle": "°", "App::PropertyArea": " mm²", "App::PropertyVolume": " mm³",
}

func valueOf(p *property) string {
	el := p.value()
	if el == nil {
		return ""
	}
	if entry := p.entry(el); entry != nil {
		what := "data"
		if p.kind == "App::PropertyFileIncluded" {
			what = entry.Name
		}
		return fmt.Sprintf("%s (%d bytes, %08x)", what, entry.UncompressedSize64, entry.CRC32)
	}
	switch el.name {
	case "Float":
		return figure(floatAttr(el, "value")) + unitsByKind[p.kind]
	case "String":
		return fmt.Sprintf("%.200q", p.text())
	case "Integer":
		if p.kind != "App::PropertyEnumeration" {
			return p.text()
		}
		if i, err := strconv.Atoi(p.text()); err == nil && i >= 0 && i < len(p.el.child("CustomEnumList").children()) {
			return p.el.child("CustomEnumList").kids[i].attr("value")
		}
		return "choice " + p.text() // the names of built-in choices are not in the file
	case "PropertyColor":
		return hexColour(p.text())
	case "PropertyVector":
		return triple(el, "valueX", "valueY", "valueZ")
	case "PropertyPlacement":
		return placementOf(el)
	}
	var parts []string
	el.walk(func(el *element) {
		target := cmp.Or(el.attr(linkAttr(el)), el.attr("value"), el.attr("v"), el.attr("uuid"))
		if file := el.attr("file"); file != "" && el.name == "XLink" {
			target = file + "#" + target
		}
		if part := strings.Trim(target+"."+el.attr("sub"), "."); part != "" {
			parts = append(parts, fmt.Sprintf("%.200s", part))
		}
	})
	return cmp.Or(strings.ReplaceAll(abridge(parts), ";", ","), "(none)")
}

func placementOf(el *element) string {
	s := "at " + triple(el, "Px", "Py", "Pz")
	x, y, z, w := floatAttr(el, "Q0"), floatAttr(el, "Q1"), floatAttr(el, "Q2"), floatAttr(el, "Q3")
	if sine := math.Copysign(math.Sqrt(x*x+y*y+z*z), w); math.Abs(sine) > tolerance {
		s += fmt.Sprintf(" turned %s° about (%.4g, %.4g, %.4g)", figure(2*math.Atan2(math.Abs(sine), math.Abs(w))*180/math.Pi), x/sine+0, y/sine+0, z/sine+0)
	}
	return s
}

func hexColour(packed string) string {
	rgba, _ := strconv.ParseUint(packed, 10, 32)
	return fmt.Sprintf("#%06x", rgba>>8)
}

func colourOf(u unit) string {
	s := valueOf(u.get("ShapeColor"))
	if p := u.get("ShapeAppearance"); p != nil && p.entry(p.value()) != nil {
		// A count, then for each material its ambient and diffuse colours, as little-endian RGBA.
		if data, _ := load(p.entry(p.value())); len(data) >= 12 {
			s = fmt.Sprintf("#%02x%02x%02x", data[11], data[10], data[9])
		}
	}
	if transparency := u.get("Transparency").text(); transparency != "" && transparency != "0" {
		s += ", " + transparency + "% transparent"
	}
	return s
}

func cellDetails(from, to *element) []detail {
	cell := cmp.Or(to, from)
	name := cell.attr("address")
	if alias := cell.attr("alias"); alias != "" {
		name = alias + " (" + name + ")"
	}
	content := func(cell *element) string { return strings.TrimLeft(cell.attr("content"), "='") }
	details := changed(detail{name, content(from), content(to)})
	if from != nil && to != nil {
		details = append(details, changed(detail{"alias of " + cell.attr("address"), from.attr("alias"), to.attr("alias")})...)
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
func sketchDetails(from, to unit) (details []detail) {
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
	external := func(u unit) string { return strings.TrimSuffix(valueOf(u.get("ExternalGeometry")), "(none)") }
	details = append(details, changed(detail{"external geometry", external(from), external(to)})...)
	if len(details) == 0 {
		return []detail{{what: "geometry"}}
	}
	return details
}

type dimension struct{ id, name, value string }

func constraintKind(c *element) (name, unit string) {
	i, _ := strconv.Atoi(c.attr("Type"))
	if i < 0 || i >= len(constraintKinds) {
		i = 0
	}
	return constraintKinds[i].name, constraintKinds[i].unit
}

func dimensionsOf(u unit) (dimensions []dimension) {
	bound := map[string]string{}
	for _, b := range u.bindings {
		bound[strings.Join(boundPath(b)[1:], "")] = "=" + b.attr("expression")
	}
	for i, c := range u.constraints() {
		kind, unit := constraintKind(c)
		if unit == "" {
			continue
		}
		x := floatAttr(c, "Value")
		if unit == "°" {
			x *= 180 / math.Pi
		}
		value := cmp.Or(bound[c.attr("Name")], bound[fmt.Sprintf("[%d]", i)], strings.TrimSpace(figure(x)+unit))
		if c.attr("IsDriving") == "0" {
			value = "(measured)"
		}
		dimensions = append(dimensions, dimension{cmp.Or(c.attr("Name"), signature(c)), cmp.Or(c.attr("Name"), fmt.Sprintf("%s %d", kind, i+1)), value})
	}
	return dimensions
}

var geometryKinds = map[string]string{
	"Part::GeomLineSegment": "lines", "Part::GeomCircle": "circles", "Part::GeomArcOfCircle": "arcs", "Part::GeomPoint": "points",
}

// tally counts a sketch's geometry, and its constraints that have no value, by kind.
func tally(u unit) map[string]int {
	counts := map[string]int{}
	for _, g := range u.geometry() {
		kind := cmp.Or(geometryKinds[g.attr("type")], "curves")
		if isConstruction(g) {
			kind = "construction " + kind
		}
		counts[kind]++
	}
	for _, c := range u.constraints() {
		if kind, unit := constraintKind(c); unit == "" {
			counts[kind+" constraints"]++
		}
	}
	return counts
}
