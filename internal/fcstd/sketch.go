package fcstd

import (
	"slices"
	"strconv"
	"strings"
)

// solverTolerance is how far solving a sketch again may move it.
const solverTolerance = 1e-7

func (u unit) constraints() []*element { return u.get("Constraints").value().children() }
func (u unit) geometry() []*element    { return u.get("Geometry").value().children() }

// drivenConstraints returns those whose value is not typed in: measured, or set by an expression.
func (u unit) drivenConstraints() map[*element]bool {
	bound := map[string]bool{}
	for _, b := range u.bindings {
		bound[strings.Join(boundPath(b)[1:], "")] = true
	}
	driven := map[*element]bool{}
	for i, c := range u.constraints() {
		if name := c.attr("Name"); c.attr("IsDriving") == "0" || bound["["+strconv.Itoa(i)+"]"] || name != "" && bound[name] {
			driven[c] = true
		}
	}
	return driven
}

func isLabelAttr(attr string) bool {
	return attr == "LabelDistance" || attr == "LabelPosition" || attr == "IsInVirtualSpace"
}

// isCoordinate reports whether the solver may move an attribute of a piece of geometry.
func isCoordinate(el *element, attr string) bool {
	switch el.name {
	case "Geometry", "GeoExtensions", "GeoExtension", "Construction", "GeometryList", "BSplineCurve", "Knot":
		return false
	}
	return attr != "Weight"
}

// classifySketch tells an edit of a sketch from its being solved again after
// something that drives it has changed.
func (c comparison) classifySketch(ch *change) {
	from, to := ch.from, ch.to
	sameIn := func(c comparison, name string) bool {
		return c.properties(from.get(name), to.get(name)) || c.lenient && (from.get(name) == nil || to.get(name) == nil)
	}
	driven := from.drivenConstraints()
	typed, structure, coordinates := c, c, c
	typed.ignore = func(el *element, attr string) bool { return isLabelAttr(attr) || attr == "Value" && driven[el] }
	structure.ignore, coordinates.tolerance = isCoordinate, solverTolerance

	var external change
	if was, now := from.get("ExternalGeometry"), to.get("ExternalGeometry"); was != nil && now != nil {
		classifyLink(&external, was, now, c.properties(was, now))
	}
	switch {
	case !sameIn(typed, "Constraints") || !sameIn(structure, "Geometry") || !sameIn(c, "ExternalTypes"):
		ch.effect = edited
	case external.effect != unchanged && (external.effect == edited || sameIn(coordinates, "Geometry")):
		ch.effect, ch.ifExplained = external.effect, external.ifExplained
	case sameIn(coordinates, "Geometry"):
		if !sameIn(c, "Constraints") {
			ch.effect = followed
		}
	case len(to.bindings) == 0 && len(to.get("ExternalGeometry").value().children()) == 0 && !ch.was.pending() && !c.lenient:
		ch.effect = edited // nothing drives it, so someone dragged it
	case to.get("FullyConstrained").text() == "true" && external.effect == unchanged:
		ch.effect, ch.ifExplained, ch.bySelf = edited, new(followed), true
	default:
		ch.effect, ch.ifExplained, ch.bySelf = edited, new(doubtful), true
	}
}

// blendGeometry combines two sides' movements of the same geometry, as a start for
// the solver. It returns nil if they differ in structure or moved the same coordinate.
func blendGeometry(base, ours, theirs *element) *element {
	if base == nil || ours == nil || theirs == nil || ours.name != base.name || theirs.name != base.name ||
		len(ours.kids) != len(base.kids) || len(theirs.kids) != len(base.kids) {
		return nil
	}
	c, blend := comparison{tolerance: solverTolerance}, ours
	for name := range base.attrs() {
		was, mine, other := base.attr(name), ours.attr(name), theirs.attr(name)
		switch {
		case isNoise(base, name) || c.values(base, name, was, other) || c.values(base, name, mine, other):
		case c.values(base, name, was, mine) && isCoordinate(base, name):
			blend = blend.with(name, other)
		default:
			return nil
		}
	}
	kids := make([]*element, len(base.kids))
	for i := range kids {
		kids[i] = blendGeometry(base.kids[i], ours.kids[i], theirs.kids[i])
	}
	if slices.Contains(kids, nil) {
		return nil
	}
	return blend.withKids(kids)
}

// signature says which constraint c is, whatever its value.
func signature(c *element) string {
	var s strings.Builder
	for _, attr := range []string{"Type", "First", "FirstPos", "Second", "SecondPos", "Third", "ThirdPos"} {
		s.WriteString(c.attr(attr) + " ")
	}
	return s.String()
}

// isConstruction reports whether a piece of geometry is only an aid. Releases
// differ in where they say so, and in what they say of points.
func isConstruction(g *element) bool {
	flags := g.child("GeoExtensions").child("GeoExtension").attr("geometryModeFlags")
	flagged := len(flags) > 1 && flags[len(flags)-2] == '1'
	return (flagged || g.child("Construction").attr("value") == "1") && g.attr("type") != "Part::GeomPoint"
}
