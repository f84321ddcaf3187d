package words

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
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
func Diff(from, to *document.Document) []Change { return DescribeAll(change.ChangesBetween(from, to)) }

func DescribeAll(changes []*change.Change) []Change {
	// A container's new member and a body's new origin go without saying.
	comings := map[string]bool{}
	for _, c := range changes {
		comings[c.Object] = comings[c.Object] || c.Whole()
	}
	described := []Change{}
	for _, c := range changes {
		if c.Effect >= change.Styled && !goesWithoutSaying(c, comings) {
			described = append(described, describe(c)...)
		}
	}
	return described
}

func goesWithoutSaying(c *change.Change, comings map[string]bool) bool {
	if c.Whole() {
		o := cmp.Or(c.Now, c.Was)
		return o.Kind == "App::Origin" || strings.HasPrefix(o.Kind, "App::") && o.Prop("Role") != nil
	}
	if c.Unit != change.BodyUnit && !strings.HasPrefix(c.Unit, "Group/") && c.Unit != "BaseFeature" {
		return false
	}
	linked := func(u change.Unit) (all []string) {
		add := func(el *document.Element) { all = append(all, el.Attr("value")) }
		if u.Item != nil {
			add(u.Item)
		} else if p := cmp.Or(u.Get("Group"), u.First()); p != nil {
			p.El.Walk(add)
		}
		return all
	}
	before, after := linked(c.From), linked(c.To)
	came := func(name string) bool { return comings[name] }
	if c.Unit == "BaseFeature" {
		return slices.ContainsFunc(slices.Concat(before, after), came)
	}
	return !slices.Equal(before, after) && slices.Equal(slices.DeleteFunc(before, came), slices.DeleteFunc(after, came))
}

func describe(c *change.Change) (described []Change) {
	if c.Gone() {
		described = append(described, Change{Object: c.Object, Kind: "removed", Text: "- " + c.Was.Label()})
	}
	if c.Whole() {
		if c.Now != nil {
			described = append(described, Change{Object: c.Object, Kind: "added", Text: "+ " + c.Now.Label()})
		}
		return described
	}
	for _, d := range details(c) {
		text := fmt.Sprintf("%s %s → %s", d.what, d.from, d.to)
		switch {
		case d.from == d.to:
			text = d.what + " changed"
		case d.from == "":
			text = strings.TrimSpace("+ " + d.what + " " + d.to)
		case d.to == "":
			text = strings.TrimSpace("- " + d.what + " " + d.from)
		}
		described = append(described, Change{c.Object, "changed", c.Unit, d.from, d.to, c.Now.Label() + ": " + strings.Join(strings.Fields(text), " ")})
	}
	return described
}

// DescribeConflict returns what the base has at a key, and what each side made of it.
func DescribeConflict(at change.Key, ours, theirs []*change.Change) (base, mine, other string) {
	var before []string
	after := func(changes []*change.Change) string {
		var parts []string
		for _, c := range changes {
			if c.Key != at || c.Whole() {
				for _, d := range describe(c) {
					parts = append(parts, d.Text)
				}
				continue
			}
			details := details(c)
			for _, d := range details {
				var name string
				if c.Unit == change.SketchUnit || len(details) > 1 {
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
func Outline(d *document.Document) (lines []string) {
	for _, o := range d.Objects {
		lines = append(lines, fmt.Sprintf("%s (%s)", o.Name, o.Kind))
		units := change.Units(o)
		for _, name := range slices.Sorted(maps.Keys(units)) {
			u := units[name]
			if p := u.First(); p == nil || name == change.ExtensionsUnit || strings.HasPrefix(name, change.ViewPrefix) && name != change.ColourUnit ||
				len(u.Bindings) == 0 && change.Role(o, p, nil) != change.Chosen {
				continue
			} else if _, isList := change.ListOf(o, p); isList && u.Item == nil {
				continue
			}
			for _, detail := range details((&change.Change{Key: change.Key{Object: o.Name, Unit: name}, Now: o, Was: o, To: u})) {
				lines = append(lines, strings.TrimRight(fmt.Sprintf("  %s: %s %s", o.Name, detail.what, detail.to), " "))
			}
		}
	}
	return lines
}
