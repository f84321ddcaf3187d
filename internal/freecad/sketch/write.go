package sketch

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

func (m *merger) write() Merged {
	merged := Merged{External: m.origins}
	lists := map[string][]*document.Element{}
	for _, c := range m.out.constraints {
		if lists["Constraints"] = append(lists["Constraints"], m.out.constraintElement(c)); c.binding != nil {
			merged.Bindings = append(merged.Bindings, c.binding)
		}
	}
	for _, c := range m.out.curves[axes : axes+m.out.own] {
		lists["Geometry"] = append(lists["Geometry"], c.element())
	}
	for _, l := range m.out.links {
		lists["ExternalGeometry"] = append(lists["ExternalGeometry"], l.el)
		lists["ExternalTypes"] = append(lists["ExternalTypes"], document.NewElement("I", "v", strconv.Itoa(l.kind)))
	}
	lists["ExternalGeo"] = m.externalElements()

	for _, name := range Properties {
		p := cmp.Or(m.in[ours].Object.Prop(name), m.in[theirs].Object.Prop(name))
		switch value := p.Value(); {
		case value == nil:
			continue
		case name == "FullyConstrained":
			p = p.WithValue(value.With("value", strconv.FormatBool(m.fullyConstrained())))
		case !slices.EqualFunc(value.Kids, lists[name], sameElement):
			p = p.WithValue(value.WithKids(lists[name]).With("count", strconv.Itoa(len(lists[name]))))
		}
		merged.Properties = append(merged.Properties, p)
	}
	return merged
}

// fullyConstrained reports whether the merged sketch surely is. A later merge may rely on it before FreeCAD has set it.
func (m *merger) fullyConstrained() bool {
	var freed [3]bool
	for _, s := range m.constraints.all {
		for _, side := range sides {
			freed[side] = freed[side] || m.constraint(s, other(side)).holds() && !item(m.out.constraints, s.out).holds()
		}
	}
	return m.in[ours].fullyConstrained() && m.in[theirs].fullyConstrained() && (!freed[ours] || !freed[theirs]) &&
		!slices.ContainsFunc(m.constraints.all, func(s *slot) bool { return s.settled&itsExistence != 0 })
}

// externalElements returns ExternalGeo. Given only the axes, FreeCAD projects each link again.
func (m *merger) externalElements() []*document.Element {
	saved := m.in[ours].list("ExternalGeo")
	if len(saved) < axes {
		saved = m.in[theirs].list("ExternalGeo")
	}
	elements, external := slices.Clone(saved[:min(axes, len(saved))]), m.out.curves[axes+m.out.own:]
	if slices.ContainsFunc(external, func(c *curve) bool { return c.el == nil }) {
		return elements
	}
	for _, c := range external {
		el := c.element()
		if c.link == absent {
			if refOf(el) != "" && m.wasLinked(len(elements)+m.out.own) {
				el = withRef(el, "", absent)
			}
		} else if ref, index := m.ref(c.link); ref != refOf(el) || index != absent {
			el = withRef(el, ref, index)
		}
		elements = append(elements, el)
	}
	return elements
}

// wasLinked reports whether a side has a link for a merged curve.
func (m *merger) wasLinked(curve int) bool {
	return slices.ContainsFunc(sides[:], func(side int) bool {
		c := m.curve(m.outCurves[curve], side)
		return c != nil && c.link != absent
	})
}

// ref returns the key for the curves of a merged link, which is that of the side
// that the link is from. If that side has FreeCAD work the key out, it also returns the link's index.
func (m *merger) ref(link int) (string, int) {
	from := m.in[ours]
	if m.origins[link].Theirs {
		from = m.in[theirs]
	}
	l := from.links[m.origins[link].Index]
	if len(l.curves) == 0 || from.curves[l.curves[0]].el == nil {
		return plainRef(l.el), link
	}
	entry := from.curves[l.curves[0]].el
	if _, has := extension(entry, externalExtension).Lookup("RefIndex"); has {
		return refOf(entry), link
	}
	return refOf(entry), absent
}

func number(x float64) string { return strconv.FormatFloat(x, 'f', 16, 64) }

func bit(set bool) string {
	if set {
		return "1"
	}
	return "0"
}

// update sets an attribute, if el has it.
func update(el *document.Element, name, value string) *document.Element {
	if _, has := el.Lookup(name); !has {
		return el
	}
	return el.With(name, value)
}

func (s *sketch) constraintElement(c *constraint) *document.Element {
	el := c.el.With("Name", c.name)
	if finite(el.Attr("Value")) != c.value {
		el = el.With("Value", number(c.value))
	}
	for _, flag := range []struct {
		name    string
		cleared bool
	}{{"IsDriving", c.measured}, {"IsActive", c.off}} {
		if flag.cleared != (el.Attr(flag.name) == "0") {
			el = el.With(flag.name, bit(!flag.cleared))
		}
	}
	numbers := make([]string, len(c.on))
	for i, t := range c.on {
		if numbers[i] = strconv.Itoa(s.numberOf(t.curve)); i < len(targetAttrs) {
			el = update(el, targetAttrs[i], numbers[i])
		}
	}
	return update(el, "ElementIds", strings.Join(numbers, " "))
}

// element returns c's element with what has been set in c since it was read.
func (c *curve) element() *document.Element {
	el, was := c.el, readCurve(c.el, 0)
	if shape := c.shape(); shape != nil && !slices.Equal(c.at, was.at) {
		el = el.WithChild(c.placed(shape))
	}
	if c.id != was.id && c.id != 0 {
		id := strconv.Itoa(c.id)
		el = withExtension(el.With("id", id), sketchExtension, func(ext *document.Element) *document.Element { return ext.With("id", id) })
	}
	if c.construction != was.construction || c.blocked != was.blocked {
		el = withExtension(el, sketchExtension, func(ext *document.Element) *document.Element {
			modes := ext.Attr("geometryModeFlags")
			return update(ext, "geometryModeFlags", modes[:max(0, len(modes)-constructionMode)]+bit(c.construction)+bit(c.blocked))
		})
		if mark := el.Child("Construction"); mark != nil {
			el = el.WithChild(mark.With("value", bit(c.construction)))
		}
	}
	if c.external && c.flags != flagsOf(el) {
		flags := strconv.Itoa(c.flags)
		el = withExtension(el.With("flags", flags), externalExtension, func(ext *document.Element) *document.Element { return ext.With("Flags", flags) })
	}
	return el
}

// placed returns the element that holds c's coordinates, with those that it now has.
func (c *curve) placed(shape *document.Element) *document.Element {
	at := slices.Clone(c.at)
	if c.kind == arc {
		turn, from := finite(shape.Attr("AngleXU")), at[3]
		if finite(shape.Attr("NormalZ")) < 0 {
			from = math.Pi - at[4]
		}
		at[3] = math.Pi + math.Remainder(from-turn-math.Pi, 2*math.Pi)
		at[4] = at[3] + c.operand(edge).sweep()
	}
	names := coordinates[c.kind]
	if names == nil {
		names = otherCoordinates
	}
	return shape.Rewrite(func(el *document.Element) *document.Element {
		for _, name := range names {
			if old, has := el.Lookup(name); has && len(at) > 0 {
				if finite(old) != at[0] {
					el = el.With(name, number(at[0]))
				}
				at = at[1:]
			}
		}
		return el
	})
}
