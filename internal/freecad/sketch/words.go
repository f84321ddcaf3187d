package sketch

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Edit is a change in an engineer's words. From is empty for what was added,
// and To for what was removed. They are the same if there is no value to show.
type Edit struct{ What, From, To string }

// Describe returns everything that is set in a sketch, with To alone filled in.
func Describe(state State) []Edit {
	s := read(state)
	var all []Edit
	counts := map[string]int{}
	for _, c := range s.constraints {
		if c.dimension() || c.name != "" || c.off {
			all = append(all, Edit{What: c.title(), To: c.setting()})
		}
		if !c.dimension() {
			counts[c.group()]++
		}
	}
	for _, c := range s.curves[axes : axes+s.own] {
		counts[c.group()]++
	}
	for _, group := range slices.Sorted(maps.Keys(counts)) {
		all = append(all, Edit{What: group, To: strconv.Itoa(counts[group])})
	}
	if len(s.links) > 0 {
		all = append(all, Edit{What: "external geometry", To: s.linkNames()})
	}
	for _, l := range s.links {
		if l.kind != 0 {
			all = append(all, Edit{What: l.title(), To: l.setting()})
		}
	}
	for _, c := range s.curves[axes+s.own:] {
		if c.flags != 0 {
			all = append(all, Edit{What: c.title(), To: c.use()})
		}
	}
	return all
}

// figure shows a number without the noise in its last digits.
func figure(x float64) string { return strconv.FormatFloat(math.Round(x*1e8)/1e8+0, 'f', -1, 64) }

type kindWords struct{ name, unit string }

// constraintWords are by kind. Those with a unit have a value.
var constraintWords = []kindWords{
	{"constraint", ""}, {"coincidence", ""}, {"horizontal", ""}, {"vertical", ""}, {"parallel", ""}, {"tangent", ""},
	{"distance", " mm"}, {"horizontal distance", " mm"}, {"vertical distance", " mm"}, {"angle", "°"}, {"perpendicular", ""},
	{"radius", " mm"}, {"equality", ""}, {"point on object", ""}, {"symmetry", ""}, {"alignment", ""}, {"refraction", " "},
	{"block", ""}, {"diameter", " mm"}, {"weight", " "}, {"group", ""}, {"text", ""},
}

func (c *constraint) words() kindWords {
	if c.kind < 0 || c.kind >= len(constraintWords) {
		return kindWords{"constraint", " "} // it may have a value
	}
	return constraintWords[c.kind]
}

func (c *constraint) title() string {
	return cmp.Or(c.name, c.words().name+" #"+strconv.Itoa(c.number))
}

func (c *constraint) group() string { return c.words().name + " constraints" }

// setting returns what c asks for.
func (c *constraint) setting() string {
	var text string
	switch {
	case c == nil:
		return ""
	case !c.dimension():
		text = c.words().name
	case c.measured:
		text = "(measured)"
	case c.binding != nil:
		text = "=" + c.binding.Attr("expression")
	case c.kind == angle:
		text = figure(c.value*180/math.Pi) + c.words().unit
	default:
		text = strings.TrimSpace(figure(c.value) + c.words().unit)
	}
	if c.off {
		text += " (inactive)"
	}
	return text
}

// phrase returns c as one side of a clash shows it.
func (c *constraint) phrase() string {
	switch {
	case c == nil:
		return ""
	case !c.dimension() && c.name == "" && !c.off:
		return c.title()
	}
	return c.title() + " " + c.setting()
}

func (c *constraint) visibility() string {
	if c.hidden {
		return "hidden"
	}
	return "shown"
}

var curveWords = map[string]string{
	point: "Point", line: "Line", circle: "Circle", arc: "Arc",
	"Part::GeomEllipse": "Ellipse", "Part::GeomBSplineCurve": "B-spline",
}

func (c *curve) title() string {
	if c.external {
		return "External edge " + strconv.Itoa(c.number)
	}
	return cmp.Or(curveWords[c.kind], "Curve") + " " + strconv.Itoa(c.number)
}

func (c *curve) group() string {
	group := "curves"
	if c.known() {
		group = strings.ToLower(curveWords[c.kind]) + "s"
	}
	if c.construction && c.kind != point {
		return "construction " + group
	}
	return group
}

// use says what c is for.
func (c *curve) use() string {
	words := []string{"construction"}
	if c.external && c.flags&defining != 0 || !c.external && !c.construction {
		words[0] = "defining"
	}
	if c.flags&frozen != 0 {
		words = append(words, "frozen")
	}
	if c.flags&detached != 0 || c.external && c.link == absent {
		words = append(words, "detached")
	}
	if other := c.flags &^ (defining | frozen | detached); other != 0 {
		words = append(words, "flags "+strconv.Itoa(other))
	}
	return strings.Join(words, ", ")
}

// position says where c is.
func (c *curve) position() string {
	short := func(i int) string { return figure(math.Round(c.at[i]*1e3) / 1e3) }
	switch {
	case c == nil:
		return ""
	case c.kind == line:
		return fmt.Sprintf("from (%s, %s) to (%s, %s)", short(0), short(1), short(2), short(3))
	case c.round():
		return fmt.Sprintf("at (%s, %s), radius %s mm", short(0), short(1), short(2))
	case c.kind != unsaved && len(c.at) >= 2:
		return fmt.Sprintf("at (%s, %s)", short(0), short(1))
	}
	return "in the sketch"
}

func (c *curve) phrase() string {
	if c == nil {
		return ""
	}
	return c.title() + " " + c.position()
}

func (l link) title() string { return "external " + linkName(l.el) }

func (l link) setting() string {
	if words := []string{"projection", "intersection", "projection and intersection"}; l.kind >= 0 && l.kind < len(words) {
		return words[l.kind]
	}
	return "kind " + strconv.Itoa(l.kind)
}

func (s *sketch) linkNames() string {
	names := make([]string, len(s.links))
	for i, l := range s.links {
		names[i] = linkName(l.el)
	}
	return strings.Join(names, ", ")
}

// subjects says what a constraint is on.
func (s *sketch) subjects(c *constraint) string {
	var titles []string
	for _, t := range c.on {
		if t.curve >= axes {
			titles = append(titles, s.curves[t.curve].title())
		}
	}
	return "on " + cmp.Or(strings.Join(titles, " and "), "the axes")
}
