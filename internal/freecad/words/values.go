package words

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/release"
)

// reader reads out the values of one state of an object.
type reader struct {
	doc     *change.State
	object  *document.Object
	release release.Release
}

func (r reader) label(name string) string {
	if o := r.doc.ByName[name]; o != nil {
		return o.Label()
	}
	return name
}

// setting returns a property of a unit, with the expressions that set it.
func (r reader) setting(u change.Unit, name string) string {
	var parts []string
	for _, b := range u.BindingsOf(name) {
		path := document.BoundPath(b)
		if len(path) == 1 {
			return "=" + b.Attr("expression")
		}
		parts = append(parts, strings.Join(path[1:], ".")+" ="+b.Attr("expression"))
	}
	if p := cmp.Or(u.Get(name), u.First()); p != nil && (p.Name == name || r.object.Prop(name) == nil) {
		parts = slices.Insert(parts, 0, r.value(p))
	}
	return strings.Join(parts, ", ")
}

// figure shows a number without the noise in its last digits.
func figure(x float64) string { return strconv.FormatFloat(math.Round(x*1e8)/1e8+0, 'f', -1, 64) }

func triple(x, y, z float64) string {
	return fmt.Sprintf("(%s, %s, %s)", figure(x), figure(y), figure(z))
}

var unitsByKind = map[string]string{
	"App::PropertyLength": " mm", "App::PropertyDistance": " mm", "App::PropertyQuantityConstraint": " mm",
	"App::PropertyAngle": "°", "App::PropertyArea": " mm²", "App::PropertyVolume": " mm³", "App::PropertySpeed": " mm/s",
}

var machineText = regexp.MustCompile(`(?i)[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|[a-z0-9+/]{60,}={0,2}`)

// searched is how much of a text is searched for something to show.
const searched = 8 << 10

// plain cuts a text short, and leaves out the ids and encoded data in it.
func plain(text string) string {
	return fmt.Sprintf("%.200s", machineText.ReplaceAllString(text[:min(len(text), searched)], "…"))
}

func quote(text string) string { return strconv.Quote(plain(text)) }

func (r reader) value(p *document.Property) string {
	el := p.Value()
	el.Meter().Step(100 * min(len(el.Source()), shown*searched))
	switch {
	case el == nil:
		return ""
	case p.IsLink():
		return r.links(p)
	case p.Entry(el) != nil || p.IsShape():
		return stored(p)
	}
	switch el.Name {
	case "Float":
		return figure(document.FloatAttr(el, "value")) + unitsByKind[p.Kind]
	case "String":
		return quote(p.Text())
	case "Integer":
		if p.Kind != "App::PropertyEnumeration" {
			return p.Text()
		}
		if name, known := release.Choice(r.release, r.object, p); known {
			return name
		}
		i, _ := strconv.Atoi(p.Text()) // an add-on's, or a later release's
		return fmt.Sprintf("number %d in its list", i+1)
	case "PropertyColor":
		return hexColour(p.Text())
	case "PropertyVector":
		return triple(document.FloatAttr(el, "valueX"), document.FloatAttr(el, "valueY"), document.FloatAttr(el, "valueZ"))
	case "PropertyPlacement":
		return placementOf(p)
	case "PropertyMaterial":
		if id, has := el.Lookup("uuid"); has {
			name, _ := release.Material(id)
			return cmp.Or(name, "a custom material")
		}
		return hexColour(el.Attr("diffuseColor"))
	case "CosmeticEdgeList", "CosmeticVertexList", "CenterLineList", "GeomFormatList":
		return marks(el)
	case "Python":
		return "a script's state"
	}
	var parts []string
	el.Walk(func(el *document.Element) {
		if part := cmp.Or(el.Attr("value"), el.Attr("v")); part != "" {
			if len(parts) < shown {
				part = plain(part)
			}
			parts = append(parts, part)
		}
	})
	return cmp.Or(Abridge(parts, ", "), "(none)")
}

// links reads like "Pad (Edge1, Edge5), Sketch".
func (r reader) links(p *document.Property) string {
	var parts []string
	for picks := p.Picks(); len(picks) > 0; {
		first := picks[0]
		var elements []string
		for ; len(picks) > 0 && picks[0].File == first.File && picks[0].Object == first.Object && picks[0].Path == first.Path; picks = picks[1:] {
			if picks[0].Lost() {
				elements = append(elements, "lost "+picks[0].Element[1:])
			} else if picks[0].Element != "" {
				elements = append(elements, picks[0].Element)
			}
		}
		if len(parts) >= shown {
			parts = append(parts, "")
			continue
		}
		var size int
		steps := strings.Split(strings.TrimSuffix(first.Object+"."+first.Path, "."), ".")
		for i, step := range steps {
			if first.File == "" {
				steps[i] = r.label(step)
				size += len(steps[i])
				p.Meter().Scratch(4 * shown * size)
			}
		}
		part := strings.Join(steps, ".")
		if len(elements) > 0 {
			part += " (" + Abridge(slices.Compact(elements), ", ") + ")"
		}
		if first.File != "" {
			part += " in " + first.File
		}
		parts = append(parts, part)
	}
	return cmp.Or(Abridge(parts, ", "), "(none)")
}

// stored describes a value that has an entry of its own.
func stored(p *document.Property) string {
	entry := p.Entry(p.Value())
	switch {
	case p.IsShape():
		return "a shape"
	case p.Kind == "App::PropertyFileIncluded":
		return path.Base(entry.Name)
	}
	// These are a count, and then records of little-endian doubles.
	width := map[string]int{"FloatList": 1, "VectorList": 3}[p.Value().Name]
	if width == 0 || entry.UncompressedSize64 > 1<<20 {
		return "stored data"
	}
	data, _ := p.Load(entry)
	var parts []string
	for rest := []byte(data[min(4, len(data)):]); len(rest) >= 8*width; rest = rest[8*width:] {
		x := func(i int) float64 { return math.Float64frombits(binary.LittleEndian.Uint64(rest[8*i:])) }
		switch {
		case len(parts) >= shown:
			parts = append(parts, "")
		case width == 1:
			parts = append(parts, figure(x(0)))
		default:
			parts = append(parts, triple(x(0), x(1), x(2)))
		}
	}
	return cmp.Or(Abridge(parts, ", "), "(none)")
}

func placementOf(p *document.Property) string {
	position, q := change.PlacementOf(p)
	s := "at " + triple(position[0], position[1], position[2])
	x, y, z, w := q[0], q[1], q[2], q[3]
	if sine := math.Copysign(math.Sqrt(x*x+y*y+z*z), w); math.Abs(sine) > document.Tolerance {
		s += fmt.Sprintf(" turned %s° about (%.4g, %.4g, %.4g)", figure(2*math.Atan2(math.Abs(sine), math.Abs(w))*180/math.Pi), x/sine+0, y/sine+0, z/sine+0)
	}
	return s
}

func hexColour(packed string) string {
	rgba, _ := strconv.ParseUint(packed, 10, 32)
	return fmt.Sprintf("#%06x", rgba>>8)
}

// marks reads a list of what was drawn on a view, like "line from (0, 0) to (10, 0)".
func marks(list *document.Element) string {
	point := func(el *document.Element) string { // a view's Y is stored downwards
		return fmt.Sprintf("(%s, %s)", figure(document.FloatAttr(el, "X")), figure(-document.FloatAttr(el, "Y")))
	}
	var parts []string
	for _, item := range list.Kids {
		switch points := item.Child("Points").Children(); {
		case item.Name == "CenterLine":
			parts = append(parts, "a centre line")
		case item.Name == "GeomFormat":
			parts = append(parts, "an edge's own style")
		case len(points) > 1:
			parts = append(parts, "line from "+point(points[0])+" to "+point(points[len(points)-1]))
		case item.Child("Center") != nil:
			parts = append(parts, "circle or arc of radius "+figure(document.FloatAttr(item.Child("Radius"), "value"))+" at "+point(item.Child("Center")))
		case item.Child("Point") != nil:
			parts = append(parts, "point at "+point(item.Child("Point")))
		default:
			parts = append(parts, "a curve")
		}
	}
	return cmp.Or(Abridge(parts, ", "), "(none)")
}
