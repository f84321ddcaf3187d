package words

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/rules"
	"github.com/interlock-cad/interlock/internal/freecad/sketch"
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

// changeCost is what a Change takes in memory beside its text, in bytes.
const changeCost = 300

// Diff lists what was done to get from one document to another. What FreeCAD
// worked out from that, or changed merely by saving, is left out.
func Diff(from, to *document.Document) []Change { return Describe(change.Between(from, to)) }

// Describe puts into words those of the changes that a person made.
func Describe(changes []*change.Change) []Change {
	comings, said := map[string]bool{}, map[change.Key]bool{}
	for _, c := range changes {
		comings[c.Object] = comings[c.Object] || c.Whole()
	}
	described := []Change{}
	for _, c := range changes {
		if c.Effect >= change.Styled && !said[c.Key] && !goesWithoutSaying(c, comings) {
			for _, d := range describe(c) {
				c.After.Meter().Keep(changeCost + 2*(len(d.Property)+len(d.From)+len(d.To)+len(d.Text)))
				described = append(described, d)
			}
		}
		for _, unit := range insertedCells(c) {
			said[change.Key{Object: c.Object, Unit: unit}] = true
		}
	}
	return described
}

// goesWithoutSaying is for a body's new origin, and for a list that gained or lost only objects that came or went.
func goesWithoutSaying(c *change.Change, comings map[string]bool) bool {
	switch {
	case c.Whole():
		return change.IsOrigin(cmp.Or(c.Now, c.Was))
	case c.IsBody():
		came := func(name string) bool { return comings[name] }
		before, after := change.Members(c.Was), change.Members(c.Now)
		tips := []string{c.Was.Prop("Tip").Text(), c.Now.Prop("Tip").Text()}
		return !slices.Equal(before, after) && slices.Equal(slices.DeleteFunc(before, came), slices.DeleteFunc(after, came)) &&
			(tips[0] == tips[1] || slices.ContainsFunc(tips, came))
	}
	list, member, isItem := strings.Cut(c.Unit, "/")
	return isItem && (list == "Group" || list == "Views") && comings[member]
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
	var size int
	for _, d := range details(c) {
		line := Line(c.Now, d)
		size += changeCost + len(line)
		c.Now.Meter().Scratch(size)
		described = append(described, Change{c.Object, "changed", c.Unit, d.From, d.To, line})
	}
	return described
}

// Line says one change of an object, as a diff does.
func Line(o *document.Object, d sketch.Edit) string {
	size := len(d.What) + len(d.From) + len(d.To)
	o.Meter().Scratch(12 * size)
	o.Meter().Step(500 + 10*size)
	text := fmt.Sprintf("%s %s → %s", d.What, d.From, d.To)
	switch {
	case d.From == d.To:
		text = d.What + " changed"
	case d.From == "":
		text = "+ " + d.What + " " + d.To
	case d.To == "":
		text = "- " + d.What + " " + d.From
	}
	return o.Label() + ": " + strings.Join(strings.Fields(text), " ")
}

// Sides returns what the base has in a unit that is in conflict, and what each side's changes made of it.
func Sides(at change.Key, ours, theirs []*change.Change) (base, mine, other string) {
	var before distinct
	var subjects []string // values need their names unless both sides have changed the same one
	for _, c := range slices.Concat(ours, theirs) {
		if c.Key == at && !c.Whole() && c.Effect != change.Implied {
			subjects = append(subjects, details(c)[0].What)
		}
	}
	named := len(slices.Compact(subjects)) > 1
	after := func(changes []*change.Change) string {
		var parts distinct
		tell := func(changes ...*change.Change) {
			for _, c := range changes {
				for _, d := range describe(c) {
					parts.add(d.Text)
					c.After.Meter().Scratch(parts.size)
				}
			}
		}
		for _, c := range changes {
			if c.Key != at || c.Whole() {
				tell(c)
				continue
			}
			if c.Effect == change.Implied && len(c.Causes) > 0 { // what its author did says more
				tell(c.Causes...)
				continue
			}
			details := details(c)
			for _, d := range details {
				var name string
				if c.IsSketch() || len(details) > 1 || named {
					name = d.What + " "
				}
				if d.From == d.To {
					parts.repeat(d.What + " changed")
				} else if parts.repeat(name + cmp.Or(d.To, "(none)")); d.From != "" {
					before.add(name + d.From)
				}
			}
		}
		return Abridge(parts.texts, "; ")
	}
	mine, other = after(ours), after(theirs)
	return Abridge(before.texts, "; "), mine, other
}

// distinct is a list of texts that knows which it has.
type distinct struct {
	texts []string
	has   map[string]bool
	size  int // in memory
}

func (d *distinct) add(text string) {
	if !d.has[text] {
		d.repeat(text)
	}
}

// repeat adds a text even if the list has it.
func (d *distinct) repeat(text string) {
	if d.has == nil {
		d.has = map[string]bool{}
	}
	d.texts, d.has[text], d.size = append(d.texts, text), true, d.size+100+len(text)
}

// Subject returns what a change is to, such as "Length of Base plate".
func Subject(c *change.Change) string {
	label := cmp.Or(c.Now, c.Was).Label()
	if c.Whole() || c.IsSketch() || c.IsBody() {
		return label
	}
	return details(c)[0].What + " of " + label
}

// Collision says what two changes to one unit are to, and whose they are if that differs.
func Collision(a, b *change.Change, whoseA, whoseB string) string {
	if a.IsSketch() || a.IsBody() || a.To.Item != nil || len(a.Properties) == 0 || len(b.Properties) == 0 {
		return "both sides changed " + Subject(a)
	}
	for _, name := range a.Properties {
		if slices.Contains(b.Properties, name) {
			return fmt.Sprintf("both sides changed %s of %s", name, a.Now.Label())
		}
	}
	return fmt.Sprintf("%s changed %s of %s and %s changed %s, which depend on each other",
		whoseA, Abridge(a.Properties, ", "), a.Now.Label(), whoseB, Abridge(b.Properties, ", "))
}

// Edits says a change on one line, in quotes, for use in a sentence.
func Edits(c *change.Change) string {
	var lines []string
	for _, d := range describe(c) {
		lines = append(lines, d.Text)
	}
	return `"` + Abridge(lines, "; ") + `"`
}

// shown is how many parts of a list are said.
const shown = 8

// Abridge joins the first few parts of a list.
func Abridge(parts []string, separator string) string {
	if len(parts) > shown {
		parts = append(parts[:shown:shown], fmt.Sprintf("and %d more", len(parts)-shown))
	}
	return strings.Join(parts, separator)
}

// Outline lists what a person has set in d, a line for each value. Two outlines
// can be compared as text.
func Outline(d *document.Document) (lines []string) {
	state := change.NewState(d)
	for _, o := range d.Objects {
		lines = append(lines, fmt.Sprintf("%s (%s)", o.Name, o.Kind))
		units := change.Units(o)
		for _, name := range slices.Sorted(maps.Keys(units)) {
			for _, detail := range outline(&change.Change{Key: change.Key{Object: o.Name, Unit: name}, Before: state, After: state, Was: o, Now: o, To: units[name]}) {
				lines = append(lines, strings.TrimRight(fmt.Sprintf("  %s: %s %s", o.Name, detail.What, detail.To), " "))
			}
		}
	}
	return lines
}

func outline(c *change.Change) []detail {
	isChosen := func(p *document.Property) bool {
		role := rules.For(c.Now, p).Role
		return role == rules.Chosen || role == rules.ComputedPosition
	}
	switch p := c.To.First(); {
	case c.IsSketch():
		return sketch.Describe(change.SketchStates([]*change.State{c.After}, c.Object, c.To)[0])
	case p == nil || c.Unit == change.ExtensionsUnit || strings.HasPrefix(c.Unit, change.ViewPrefix) && c.Unit != change.ColourUnit:
		return nil
	case len(c.To.Bindings) == 0 && !slices.ContainsFunc(c.To.Props, isChosen):
		return nil
	default:
		if _, isList := change.ListOf(c.Now, p); isList && c.To.Item == nil {
			return nil
		}
		found := details(c)
		if entry := p.Entry(p.Value()); entry != nil && len(found) == 1 && c.Unit != change.ColourUnit { // so that two that differ read differently
			found[0].To += fmt.Sprintf(" (checksum %08x)", entry.CRC32)
		}
		return found
	}
}
