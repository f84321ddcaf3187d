package fcstd

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Change is one thing that a person did to a document.
type Change struct {
	Object   string `json:"object"`
	Kind     string `json:"kind" enum:"added,removed,changed"`
	Property string `json:"property,omitempty"`
	From     string `json:"from,omitempty"`
	To       string `json:"to,omitempty"`
	Text     string `json:"text" doc:"All of it, in an engineer's words."`
}

// Diff lists what was done to get from one document to another. What FreeCAD
// worked out from that, or changed merely by saving, is left out.
func Diff(from, to *Document) []Change { return describeAll(changesBetween(from, to)) }

func describeAll(changes []*change) []Change {
	// A container's new member and a body's new origin go without saying.
	comings := map[string]bool{}
	for _, c := range changes {
		comings[c.object] = comings[c.object] || c.whole()
	}
	described := []Change{}
	for _, c := range changes {
		if c.effect >= styled && !c.goesWithoutSaying(comings) {
			described = append(described, c.describe()...)
		}
	}
	return described
}

func (c *change) goesWithoutSaying(comings map[string]bool) bool {
	if c.whole() {
		o := cmp.Or(c.now, c.was)
		return o.kind == "App::Origin" || strings.HasPrefix(o.kind, "App::") && o.prop("Role") != nil
	}
	if c.unit != bodyUnit && !strings.HasPrefix(c.unit, "Group/") && c.unit != "BaseFeature" {
		return false
	}
	linked := func(u unit) (all []string) {
		add := func(el *element) { all = append(all, el.attr("value")) }
		if u.item != nil {
			add(u.item)
		} else if p := cmp.Or(u.get("Group"), u.first()); p != nil {
			p.el.walk(add)
		}
		return all
	}
	before, after := linked(c.from), linked(c.to)
	came := func(name string) bool { return comings[name] }
	if c.unit == "BaseFeature" {
		return slices.ContainsFunc(slices.Concat(before, after), came)
	}
	return !slices.Equal(before, after) && slices.Equal(slices.DeleteFunc(before, came), slices.DeleteFunc(after, came))
}

func (c *change) describe() (described []Change) {
	if c.gone() {
		described = append(described, Change{Object: c.object, Kind: "removed", Text: "- " + c.was.label()})
	}
	if c.whole() {
		if c.now != nil {
			described = append(described, Change{Object: c.object, Kind: "added", Text: "+ " + c.now.label()})
		}
		return described
	}
	for _, d := range c.details() {
		text := fmt.Sprintf("%s %s → %s", d.what, d.from, d.to)
		switch {
		case d.from == d.to:
			text = d.what + " changed"
		case d.from == "":
			text = strings.TrimSpace("+ " + d.what + " " + d.to)
		case d.to == "":
			text = strings.TrimSpace("- " + d.what + " " + d.from)
		}
		described = append(described, Change{c.object, "changed", c.unit, d.from, d.to, c.now.label() + ": " + strings.Join(strings.Fields(text), " ")})
	}
	return described
}

// describeConflict returns what the base has at a key, and what each side made of it.
func describeConflict(at key, ours, theirs []*change) (base, mine, other string) {
	var before []string
	after := func(changes []*change) string {
		var parts []string
		for _, c := range changes {
			if c.key != at || c.whole() {
				for _, d := range c.describe() {
					parts = append(parts, d.Text)
				}
				continue
			}
			details := c.details()
			for _, d := range details {
				var name string
				if c.unit == sketchUnit || len(details) > 1 {
					name = d.what + " "
				}
				if d.from == d.to {
					parts = append(parts, d.what+" changed")
				} else if parts = append(parts, name+cmp.Or(d.to, "(none)")); d.from != "" && !slices.Contains(before, name+d.from) {
					before = append(before, name+d.from)
				}
			}
		}
		return abridge(parts)
	}
	mine, other = after(ours), after(theirs)
	return abridge(before), mine, other
}

func abridge(parts []string) string {
	const most = 8
	if len(parts) > most {
		parts = append(parts[:most:most], fmt.Sprintf("and %d more", len(parts)-most))
	}
	return strings.Join(parts, "; ")
}

// Outline lists what a person has set in d, a line for each value. Two outlines
// can be compared as text.
func (d *Document) Outline() (lines []string) {
	for _, o := range d.objects {
		lines = append(lines, fmt.Sprintf("%s (%s)", o.name, o.kind))
		units := o.units()
		for _, name := range slices.Sorted(maps.Keys(units)) {
			u := units[name]
			if p := u.first(); p == nil || name == extensionsUnit || strings.HasPrefix(name, viewPrefix) && name != colourUnit ||
				len(u.bindings) == 0 && o.role(p, nil) != chosen {
				continue
			} else if _, isList := o.list(p); isList && u.item == nil {
				continue
			}
			for _, detail := range (&change{key: key{o.name, name}, now: o, was: o, to: u}).details() {
				lines = append(lines, strings.TrimRight(fmt.Sprintf("  %s: %s %s", o.name, detail.what, detail.to), " "))
			}
		}
	}
	return lines
}
