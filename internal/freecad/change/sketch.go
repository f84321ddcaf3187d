package change

import (
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// solverTolerance is how far solving a sketch again may move it.
const solverTolerance = 1e-7

func (u Unit) Constraints() []*document.Element { return u.Get("Constraints").Value().Children() }
func (u Unit) Geometry() []*document.Element    { return u.Get("Geometry").Value().Children() }

// drivenConstraints returns those whose value is not typed in: measured, or set by an expression.
func (u Unit) drivenConstraints() map[*document.Element]bool {
	bound := map[string]bool{}
	for _, b := range u.Bindings {
		bound[strings.Join(document.BoundPath(b)[1:], "")] = true
	}
	driven := map[*document.Element]bool{}
	for i, c := range u.Constraints() {
		if name := c.Attr("Name"); c.Attr("IsDriving") == "0" || bound["["+strconv.Itoa(i)+"]"] || name != "" && bound[name] {
			driven[c] = true
		}
	}
	return driven
}

func isLabelAttr(attr string) bool {
	return attr == "LabelDistance" || attr == "LabelPosition" || attr == "IsInVirtualSpace"
}

// isCoordinate reports whether the solver may move an attribute of a piece of geometry.
func isCoordinate(el *document.Element, attr string) bool {
	switch el.Name {
	case "Geometry", "GeoExtensions", "GeoExtension", "Construction", "GeometryList", "BSplineCurve", "Knot":
		return false
	}
	return attr != "Weight"
}

// classifySketch tells an edit of a sketch from its being solved again after
// something that drives it has changed.
func (c Comparison) classifySketch(ch *Change) {
	from, to := ch.From, ch.To
	sameIn := func(c Comparison, name string) bool {
		return c.Properties(from.Get(name), to.Get(name)) || c.lenient && (from.Get(name) == nil || to.Get(name) == nil)
	}
	driven := from.drivenConstraints()
	typed, structure, coordinates := c, c, c
	typed.ignore = func(el *document.Element, attr string) bool {
		return isLabelAttr(attr) || attr == "Value" && driven[el]
	}
	structure.ignore, coordinates.Tolerance = isCoordinate, solverTolerance

	var external Change
	if was, now := from.Get("ExternalGeometry"), to.Get("ExternalGeometry"); was != nil && now != nil {
		ClassifyLink(&external, was, now, c.Properties(was, now))
	}
	switch {
	case !sameIn(typed, "Constraints") || !sameIn(structure, "Geometry") || !sameIn(c, "ExternalTypes"):
		ch.Effect = Edited
	case external.Effect != Unchanged && (external.Effect == Edited || sameIn(coordinates, "Geometry")):
		ch.Effect, ch.ifExplained = external.Effect, external.ifExplained
	case sameIn(coordinates, "Geometry"):
		if !sameIn(c, "Constraints") {
			ch.Effect = Followed
		}
	case len(to.Bindings) == 0 && len(to.Get("ExternalGeometry").Value().Children()) == 0 && !ch.Was.Pending() && !c.lenient:
		ch.Effect = Edited // nothing drives it, so someone dragged it
	case to.Get("FullyConstrained").Text() == "true" && external.Effect == Unchanged:
		ch.Effect, ch.ifExplained, ch.bySelf = Edited, new(Followed), true
	default:
		ch.Effect, ch.ifExplained, ch.bySelf = Edited, new(Doubtful), true
	}
}

// BlendGeometry combines two sides' movements of the same geometry, as a start for
// the solver. It returns nil if they differ in structure or moved the same coordinate.
func BlendGeometry(base, ours, theirs *document.Element) *document.Element {
	if base == nil || ours == nil || theirs == nil || ours.Name != base.Name || theirs.Name != base.Name ||
		len(ours.Kids) != len(base.Kids) || len(theirs.Kids) != len(base.Kids) {
		return nil
	}
	c, blend := Comparison{Tolerance: solverTolerance}, ours
	for name := range base.Attrs() {
		was, mine, other := base.Attr(name), ours.Attr(name), theirs.Attr(name)
		switch {
		case IsNoise(base, name) || c.values(base, name, was, other) || c.values(base, name, mine, other):
		case c.values(base, name, was, mine) && isCoordinate(base, name):
			blend = blend.With(name, other)
		default:
			return nil
		}
	}
	kids := make([]*document.Element, len(base.Kids))
	for i := range kids {
		kids[i] = BlendGeometry(base.Kids[i], ours.Kids[i], theirs.Kids[i])
	}
	if slices.Contains(kids, nil) {
		return nil
	}
	return blend.WithKids(kids)
}

// Signature says which constraint c is, whatever its value.
func Signature(c *document.Element) string {
	var s strings.Builder
	for _, attr := range []string{"Type", "First", "FirstPos", "Second", "SecondPos", "Third", "ThirdPos"} {
		s.WriteString(c.Attr(attr) + " ")
	}
	return s.String()
}

// IsConstruction reports whether a piece of geometry is only an aid. Releases
// differ in where they say so, and in what they say of points.
func IsConstruction(g *document.Element) bool {
	flags := g.Child("GeoExtensions").Child("GeoExtension").Attr("geometryModeFlags")
	flagged := len(flags) > 1 && flags[len(flags)-2] == '1'
	return (flagged || g.Child("Construction").Attr("value") == "1") && g.Attr("type") != "Part::GeomPoint"
}
