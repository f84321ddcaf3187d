package merge

import (
	"archive/zip"
	"cmp"
	"slices"
	"strconv"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/rules"
	"github.com/interlock-cad/interlock/internal/freecad/sketch"
	"github.com/interlock-cad/interlock/internal/freecad/words"
)

// combination is a unit with both sides' changes in it.
type combination struct {
	change.Unit
	link    string               // a property of it whose picks come from both sides,
	picks   []sourcedPick        // and those
	losses  []sketch.Edit        // what a side gave up, by a choice for the other
	entries map[*zip.File]string // new content for entries of its properties
}

// sourcedPick is a pick, and the side in whose shapes it is numbered.
type sourcedPick struct {
	document.Pick
	side *side
}

// combine puts together the host's and the guest's changes to one unit, if they are to different parts of it.
func (m *merger) combine(p plan, host, guest *change.Change) (combination, *clash) {
	switch first := host.To.First(); {
	case host.Whole():
	case host.IsSketch():
		return m.combineSketch(p.host, host, guest)
	case host.IsBody():
		return m.combineBody(p, host, guest)
	case bothDrifted(host, guest), isShown(host): // either will do
		return combination{Unit: host.To}, nil
	case host.Unit == change.ColourUnit:
		if u, ok := combineAppearance(host.From, host.To, guest.To); ok {
			return combination{Unit: u}, nil
		}
	case host.Effect < change.Edited || guest.Effect < change.Edited || first == nil || guest.To.First() == nil:
	case host.To.Item.Kind() == "Cell":
		if cell := combineAttributes(host.From.Item, host.To.Item, guest.To.Item); cell != nil {
			return combination{Unit: change.Unit{Props: guest.To.Props, Item: cell}}, nil
		}
	case host.To.Item != nil || host.From.First() == nil:
	case first.Value().Kind() == "PropertyPlacement":
		if u, ok := combinePlacement(host, guest); ok {
			return combination{Unit: u}, nil
		}
	case first.Name == sizedEdgeLinks:
		if both, ok := combineSizedEdges(p.host, host, guest); ok {
			return both, nil
		}
	case rules.For(host.Now, first).Is(rules.Drawn):
		if p := m.combineDrawn(host, guest); p != nil {
			return combination{Unit: host.To.With(p)}, nil
		}
	case rules.For(host.Now, first).Is(rules.PickSet):
		if picks := combinePicks(p.host, host, guest); len(picks) > 0 {
			return combination{Unit: host.To, link: first.Name, picks: picks}, nil
		}
	}
	return combination{}, p.host.collision(host, guest, "")
}

func isShown(c *change.Change) bool {
	p := cmp.Or(c.To.First(), c.From.First())
	return p != nil && rules.For(c.Now, p).Is(rules.Shown)
}

// combineDrawn returns a view's list of cosmetic lines or points, if both sides only added to it. The
// new ones get other numbers, so there is none if a side has picked anything in the view.
func (m *merger) combineDrawn(host, guest *change.Change) *document.Property {
	picksInView := func(c *change.Change) bool {
		return slices.ContainsFunc(uses(c), func(ref document.Reference) bool { return ref.Object == host.Object && ref.Element != "" })
	}
	if slices.ContainsFunc(slices.Concat(m.ours.changes, m.theirs.changes), picksInView) {
		return nil
	}
	base := host.From.First().Value().Children()
	var added []*document.Element
	for _, c := range []*change.Change{host, guest} {
		p := c.To.First()
		items := p.Value().Children()
		if len(items) <= len(base) || !slices.EqualFunc(base, items[:len(base)], func(a, b *document.Element) bool {
			return change.SameItem(change.Unit{Props: c.From.Props, Item: a}, change.Unit{Props: c.To.Props, Item: b})
		}) {
			return nil
		}
		added = items[len(base):]
	}
	p := host.To.First()
	items := slices.Concat(p.Value().Kids, added)
	return p.WithValue(p.Value().WithKids(items).With("count", strconv.Itoa(len(items))))
}

// combineAttributes merges a cell's content, alias and formats one by one. It returns nil if it cannot.
func combineAttributes(base, a, b *document.Element) *document.Element {
	if base == nil || b == nil {
		return nil
	}
	for _, el := range []*document.Element{base, b} {
		for name := range el.Attrs() {
			switch was, mine, other := base.Attr(name), a.Attr(name), b.Attr(name); {
			case other == was || other == mine:
			case mine != was:
				return nil
			case other == "":
				a = a.Without(name)
			default:
				a = a.With(name, other)
			}
		}
	}
	return a
}

// combinePlacement takes the position from the side that moved an object, and the rotation from the one that turned it.
func combinePlacement(host, guest *change.Change) (change.Unit, bool) {
	name := host.Unit
	if host.To.Get(name) == nil || guest.To.Get(name) == nil || host.From.Get(name) == nil ||
		!change.SameBindings(host.From.Bindings, host.To.Bindings) || !change.SameBindings(guest.From.Bindings, guest.To.Bindings) {
		return change.Unit{}, false
	}
	mover, turner := host, guest
	if moved, _ := change.PlacementEdits(host, name); !moved {
		mover, turner = guest, host
	}
	_, moverTurned := change.PlacementEdits(mover, name)
	if turnerMoved, _ := change.PlacementEdits(turner, name); moverTurned || turnerMoved {
		return change.Unit{}, false
	}
	value, u := turner.To.Get(name).Value(), guest.To
	for _, attr := range []string{"Px", "Py", "Pz"} {
		value = value.With(attr, mover.To.Get(name).Value().Attr(attr))
	}
	for _, p := range u.Props { // a link has it twice
		if p.Value().Kind() == value.Name {
			u = u.With(p.WithValue(value))
		}
	}
	return u, true
}

// maxPickSet bounds the faces and edges of a link to which both sides may add.
const maxPickSet = 1000

// combinePicks returns the base's faces and edges that both sides kept, and those that either added.
func combinePicks(s *side, host, guest *change.Change) (picks []sourcedPick) {
	base := host.From.First().Picks()
	var kept [2][]document.Pick
	var added []sourcedPick
	for i, c := range []*change.Change{host, guest} {
		link, own := c.To.First(), [2]*side{s, s.other}[i]
		chained := c.Before.OnPrevious(c.Was, c.From.First()) && c.After.OnPrevious(c.Now, link)
		if len(base)+len(link.Picks()) > maxPickSet || link.Text() != c.From.First().Text() && !chained {
			return nil
		}
		kept[i] = make([]document.Pick, len(base))
		for _, pick := range link.Picks() {
			if k := slices.IndexFunc(base, func(was document.Pick) bool { return change.SamePick(c.Before, was, c.After, pick, chained) }); k >= 0 {
				kept[i][k] = pick
			} else {
				added = append(added, sourcedPick{pick, own})
			}
		}
	}
	for k := range base {
		switch mine, other := kept[0][k].Object != "", kept[1][k].Object != ""; {
		case mine && other:
			picks = append(picks, sourcedPick{kept[0][k], s})
		case !mine && !other && len(added) > 0: // both put something else in its place
			return nil
		}
	}
	if picks = append(picks, added...); slices.ContainsFunc(picks, func(p sourcedPick) bool { return !p.Numbered() }) {
		return nil
	}
	return picks
}

func (m *merger) combineSketch(s *side, host, guest *change.Change) (combination, *clash) {
	winner := sketch.Nobody
	if s.favours[host] {
		winner = sketch.Ours
	} else if s.other.favours[guest] {
		winner = sketch.Theirs
	}
	states := change.SketchStates([]*change.State{m.base, host.After, guest.After}, host.Object, host.From, host.To, guest.To)
	merged, clashes := sketch.Merge(states[0], states[1], states[2], winner)
	if len(clashes) > 0 {
		var parts [4][]string
		for _, c := range clashes {
			for i, part := range [4]string{c.Reason, c.Base, c.Ours, c.Theirs} {
				if part != "" && !slices.Contains(parts[i], part) {
					parts[i] = append(parts[i], part)
				}
			}
		}
		cl := s.collision(host, guest, "in %s, %s", host.Now.Label(), words.Abridge(parts[0], "; "))
		for i, said := range []*string{&cl.Base, &cl.Ours, &cl.Theirs} { // collisions are found with ours as the host
			if len(parts[i+1]) > 0 || i == 0 {
				*said = words.Abridge(parts[i+1], "; ")
			}
		}
		cl.inParts = true
		return combination{}, cl
	}
	c := combination{Unit: change.Unit{Props: merged.Properties, Bindings: merged.Bindings}, link: externalLinks, losses: merged.Lost}
	picks := map[bool][]document.Pick{false: host.To.Get(externalLinks).Picks(), true: guest.To.Get(externalLinks).Picks()}
	for _, origin := range merged.External {
		c.picks = append(c.picks, sourcedPick{picks[origin.Theirs][origin.Index], map[bool]*side{false: s, true: s.other}[origin.Theirs]})
	}
	return c, nil
}

const externalLinks = "ExternalGeometry"
