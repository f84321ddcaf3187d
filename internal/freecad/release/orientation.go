package release

import (
	"math"
	"strconv"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// Types of constraint that keep a side, and the sides.
const (
	tangent  = "5"
	distance = "6"

	unknownSide, leftSide, rightSide = "0", "1", "2"
)

type point struct{ x, y float64 }

// orientation returns the side of a line on which a constraint keeps a point or a
// circle, as 26.3 stores it. FreeCAD works out an unknown side when it opens the file.
func orientation(constraint *document.Element, geometry, external []*document.Element) string {
	curve := func(attr string) *document.Element {
		switch i, err := strconv.Atoi(constraint.Attr(attr)); {
		case err == nil && i >= 0 && i < len(geometry):
			return geometry[i]
		case err == nil && i < 0 && i >= -len(external):
			return external[-i-1]
		}
		return nil
	}
	first, second, position := curve("First"), curve("Second"), constraint.Attr("FirstPos")
	switch kind := constraint.Attr("Type"); {
	case constraint.Attr("SecondPos") != "0":
		return unknownSide
	case kind == tangent && position == "0" && constraint.Attr("ThirdPos") == "0":
		if position = "3"; first.Child("LineSegment") != nil {
			first, second = second, first
		}
		if first.Child("Circle") == nil && first.Child("ArcOfCircle") == nil {
			return unknownSide
		}
	case kind != distance:
		return unknownSide
	}
	line := second.Child("LineSegment")
	c, found := pointOf(first, position)
	if line == nil || !found {
		return unknownSide
	}
	if a, b := at(line, "Start"), at(line, "End"); (b.x-a.x)*(c.y-a.y) > (b.y-a.y)*(c.x-a.x) {
		return leftSide
	}
	return rightSide
}

// pointOf returns a curve's start (1), end (2) or centre (3).
func pointOf(geometry *document.Element, position string) (point, bool) {
	end := map[string]string{"1": "Start", "2": "End"}[position]
	for _, el := range geometry.Children() {
		switch {
		case el.Name == "GeomPoint" && position != "0":
			return at(el, ""), true
		case el.Name == "LineSegment" && end != "":
			return at(el, end), true
		case el.Attr("CenterX") != "" && position == "3":
			return at(el, "Center"), true
		case el.Name == "ArcOfCircle" && end != "" && document.FloatAttr(el, "NormalZ") > 0:
			centre, radius := at(el, "Center"), document.FloatAttr(el, "Radius")
			sin, cos := math.Sincos(document.FloatAttr(el, "AngleXU") + document.FloatAttr(el, end+"Angle"))
			return point{centre.x + radius*cos, centre.y + radius*sin}, true
		}
	}
	return point{}, false
}

func at(el *document.Element, prefix string) point {
	return point{document.FloatAttr(el, prefix+"X"), document.FloatAttr(el, prefix+"Y")}
}
