package sketch

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// The kinds of geometry whose equations are known.
const (
	point  = "Part::GeomPoint"
	line   = "Part::GeomLineSegment"
	circle = "Part::GeomCircle"
	arc    = "Part::GeomArcOfCircle"
	// unsaved is external geometry before 1.0, of which a file has only the link.
	// Its coordinates are those of its start, end and centre, and NaN until inferred.
	unsaved = "unsaved"
)

// coordinates are the attributes that the solver moves, in the order of curve.at.
var coordinates = map[string][]string{
	point:  {"X", "Y"},
	line:   {"StartX", "StartY", "EndX", "EndY"},
	circle: {"CenterX", "CenterY", "Radius"},
	arc:    {"CenterX", "CenterY", "Radius", "StartAngle", "EndAngle"},
}

// otherCoordinates are those of conics and of a B-spline's poles.
var otherCoordinates = []string{"CenterX", "CenterY", "X", "Y", "MajorRadius", "MinorRadius", "Focal", "AngleXU", "StartAngle", "EndAngle"}

// curve is a piece of geometry, a point included.
type curve struct {
	el     *document.Element // nil for the axes and unsaved geometry
	kind   string
	number int       // as the sketcher shows it
	id     int       // 0 before 1.0
	at     []float64 // an arc's angles run anticlockwise from the horizontal axis
	form   string    // everything else that a person may have set

	construction, blocked bool

	external bool
	link     int // that it is projected from
	flags    int
}

func extension(el *document.Element, kind string) *document.Element {
	for _, ext := range el.Child("GeoExtensions").Children() {
		if ext.Attr("type") == kind {
			return ext
		}
	}
	return nil
}

const (
	sketchExtension   = "Sketcher::SketchGeometryExtension"
	externalExtension = "Sketcher::ExternalGeometryExtension"
)

// The places in geometryModeFlags, from its end.
const (
	blockedMode      = 1
	constructionMode = 2
)

func readCurve(el *document.Element, number int) *curve {
	ext := extension(el, sketchExtension)
	modes := ext.Attr("geometryModeFlags")
	has := func(mode int) bool { return len(modes) >= mode && modes[len(modes)-mode] == '1' }
	c := &curve{
		el: el, kind: el.Attr("type"), number: number, link: absent, id: max(0, integer(el.Attr("id"))),
		construction: has(constructionMode) || el.Child("Construction").Attr("value") == "1", blocked: has(blockedMode),
	}
	if c.kind == unsaved {
		c.kind = ""
	}
	var form []string
	el.Walk(func(el *document.Element) { form = c.appendForm(form, el) })
	c.form = strings.Join(form, " ")

	shape := c.shape()
	for _, name := range coordinates[c.kind] {
		c.at = append(c.at, finite(shape.Attr(name)))
	}
	if c.kind == arc {
		c.at[3], c.at[4] = c.anticlockwise(c.at[3], c.at[4])
	}
	if !c.known() {
		shape.Walk(func(el *document.Element) {
			for _, name := range otherCoordinates {
				if value, has := el.Lookup(name); has {
					c.at = append(c.at, finite(value))
				}
			}
		})
	}
	return c
}

func (c *curve) known() bool { return coordinates[c.kind] != nil }
func (c *curve) round() bool { return c.kind == circle || c.kind == arc }

// shape returns the element that holds c's coordinates.
func (c *curve) shape() *document.Element {
	for _, kid := range c.el.Children() {
		if kid.Name != "GeoExtensions" && kid.Name != "Construction" {
			return kid
		}
	}
	return nil
}

// appendForm appends the attributes of a part of c that have no field of their
// own. Zero is left out, since it is what a release writes for a new attribute.
func (c *curve) appendForm(form []string, el *document.Element) []string {
	switch el.Name {
	case "Construction", "GeoExtensions":
		return form
	case "Geometry", "GeoExtension", "GeomPoint", "LineSegment", "Circle", "ArcOfCircle":
	default:
		form = append(form, el.Name+el.Text())
	}
	for name, value := range el.Attrs() {
		switch name {
		case "id", "migrated", "ref", "Ref", "refIndex", "RefIndex", "flags", "Flags", "internalGeometryType":
			continue
		case "type":
			if el.Name == "Geometry" || strings.HasPrefix(value, "Sketcher") {
				continue
			}
		case "geometryModeFlags":
			value = strings.TrimLeft(value[:max(0, len(value)-constructionMode)], "0")
		case "AngleXU", "NormalZ":
			if c.round() {
				continue
			}
		}
		if slices.Contains(coordinates[c.kind], name) || !c.known() && slices.Contains(otherCoordinates, name) {
			continue
		}
		if value = plain(value); value != "" {
			form = append(form, name+"="+value)
		}
	}
	return form
}

// plain returns an attribute without the noise in a number's last digits, or "" for zero.
func plain(value string) string {
	if strings.Trim(value, "-0.") == "" {
		return ""
	}
	if x, err := strconv.ParseFloat(value, 64); err == nil && strings.Contains(value, ".") {
		return strings.TrimPrefix(figure(x), "0")
	}
	return value
}

func finite(text string) float64 {
	if whole := strings.TrimRight(text, "0"); strings.HasSuffix(whole, ".") {
		text = whole // FreeCAD pads to 16 places, which is slow to parse
	}
	if x, err := strconv.ParseFloat(text, 64); err == nil && math.Abs(x) < 1e100 {
		return x
	}
	return 0
}

// anticlockwise converts an arc's angles from those in the file, which count
// from the arc's own axis and about its own normal.
func (c *curve) anticlockwise(start, end float64) (float64, float64) {
	turn := finite(c.shape().Attr("AngleXU"))
	if finite(c.shape().Attr("NormalZ")) < 0 {
		return math.Pi - turn - end, math.Pi - turn - start
	}
	return start + turn, end + turn
}

// shift returns how far the coordinate i of a curve like c has moved.
func (c *curve) shift(i int, from, to float64) float64 {
	if c.kind == arc && i >= 3 {
		return math.Remainder(to-from, 2*math.Pi)
	}
	return to - from
}

// alike returns the share of their coordinates that two curves have in common.
func (c *curve) alike(other *curve) float64 {
	if c.kind != other.kind || len(c.at) != len(other.at) {
		return 0
	}
	same := 0
	for i := range c.at {
		if !far(c.shift(i, c.at[i], other.at[i])) {
			same++
		}
	}
	if same == len(c.at) {
		return 1
	}
	return float64(same) / float64(len(c.at))
}

func (c *curve) lies(on *curve) bool { return c.alike(on) == 1 }

// far reports whether a distance is more than noise. One that is not known is not.
func far(distance float64) bool { return math.Abs(distance) > tolerance }

// place returns c's kind and coordinates, as a key.
func (c *curve) place() string {
	key := []byte(c.kind)
	for _, x := range c.at {
		key = strconv.AppendInt(append(key, ' '), cell(x), 10)
	}
	return string(key)
}

// cell rounds a coordinate. The offset keeps round numbers away from a cell's border.
func cell(x float64) int64 { return int64(math.Floor(x/(10*tolerance) + 0.382)) }

// drawn reports whether c is a part of the sketch's shape. Before 1.0, no point is.
func (c *curve) drawn() bool {
	if c.external {
		return c.flags&defining != 0
	}
	return !c.construction && (c.kind != point || c.id != 0)
}

// toggled reports whether a person turned c into construction geometry, or back.
// Releases differ in what they say of points.
func (c *curve) toggled(was *curve) bool {
	extended := func(c *curve) bool { return extension(c.el, sketchExtension) != nil }
	if c.kind == point && ((c.id == 0) != (was.id == 0) || extended(c) != extended(was)) {
		return false
	}
	return !c.external && c.construction != was.construction
}
