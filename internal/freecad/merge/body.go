package merge

import (
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/rules"
)

func bodyKey(name string) change.Key { return change.Key{Object: name, Unit: rules.BodyUnit} }

// followsOrder reports whether a change only points a feature at the solid that is now before it.
func followsOrder(c *change.Change) bool {
	p := c.To.First()
	return c.Effect == change.Followed && p != nil && p.IsLink() && c.To.Item == nil && p.Text() != c.From.First().Text() && c.After.OnPrevious(c.Now, p)
}

// history is one state of a body's list of features.
type history struct {
	members []string
	has     map[string]bool
	solids  []string
	tip     string
}

func historyOf(doc *change.State, body *document.Object) (h history, inOrder bool) {
	h = history{members: change.Members(body), has: map[string]bool{}, tip: body.Prop("Tip").Text()}
	for _, name := range h.members {
		h.has[name] = true
	}
	h.solids, inOrder = doc.Solids(body)
	return h, inOrder && (h.tip == "" || slices.Contains(h.solids, h.tip))
}

func only(names []string, keep func(string) bool) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !keep(name) })
}

// combineBody merges two changes to a body's features. Each side's new ones stay before the
// member that they stood before, or at the end.
func (m *merger) combineBody(p plan, host, guest *change.Change) (combination, *clash) {
	refuse := func(reason string) (combination, *clash) {
		return combination{}, p.host.collision(host, guest, reason, host.Now.Label())
	}
	changes := []*change.Change{host, guest}
	if p.first != p.host {
		slices.Reverse(changes)
	}
	base, inOrder := historyOf(m.base, host.Was)
	first, firstInOrder := historyOf(changes[0].After, changes[0].Now)
	second, secondInOrder := historyOf(changes[1].After, changes[1].Now)
	if !inOrder || !firstInOrder || !secondInOrder || host.To.Get("Group") == nil || host.To.Get("Tip") == nil {
		return refuse("both sides changed the features of %s, and not each of those is built on the one before it")
	}
	// A member that a side deleted and made again under its name is a new one.
	stays := func(name string) bool {
		return base.has[name] && first.has[name] && second.has[name] && m.ours.keptWhole(name) == nil && m.theirs.keptWhole(name) == nil
	}
	order, solids := only(base.members, stays), only(base.solids, stays)
	reordered := [2]bool{!slices.Equal(only(first.solids, stays), solids), !slices.Equal(only(second.solids, stays), solids)}
	switch {
	case reordered[0] && reordered[1] && !slices.Equal(only(first.solids, stays), only(second.solids, stays)):
		return refuse("both sides put the features of %s in another order")
	case reordered[0] || !reordered[1] && !slices.Equal(only(first.members, stays), order):
		order = only(first.members, stays)
	default:
		order = only(second.members, stays)
	}

	before, placed := map[string][]string{}, map[string]bool{} // new members, by the one that they precede
	for i, h := range []history{first, second} {
		if reordered[1-i] && !reordered[i] && !insertionsFit(h, only(order, func(name string) bool { return slices.Contains(solids, name) }), stays) {
			return refuse("one side reordered the features of %s, and the other inserted one between them")
		}
		var run []string
		for _, name := range append(slices.Clone(h.members), "") {
			if name == "" || stays(name) {
				before[name], run = append(before[name], run...), nil
			} else if c := changes[i].After; !placed[name] && (!base.has[name] || !change.SameObject(m.base.ByName[name], c.ByName[name])) {
				run, placed[name] = append(run, name), true
			}
		}
	}
	var members []string
	for _, name := range order {
		members = append(append(members, before[name]...), name)
	}
	members = append(members, before[""]...)

	tip, ok := combineTip(base, first, second, members, stays)
	if !ok {
		return refuse("one side moved the tip of %s, and the other changed it too or added a feature")
	}
	links := make([]*document.Element, len(members))
	for i, name := range members {
		links[i] = document.NewElement("Link", "value", name)
	}
	group := host.To.Get("Group")
	u := host.To.With(group.WithValue(group.Value().WithKids(links).With("count", strconv.Itoa(len(links)))))
	return combination{Unit: u.With(linkedTo(u.Get("Tip"), tip))}, nil
}

func linkedTo(p *document.Property, name string) *document.Property {
	if p.Value() == nil {
		return p
	}
	return p.WithValue(p.Value().With("value", name))
}

// insertionsFit reports whether each solid that h put before an old one still has the same two neighbours in the new order.
func insertionsFit(h history, order []string, stays func(string) bool) bool {
	previous, last := map[string]string{}, ""
	for _, name := range order {
		previous[name], last = last, name
	}
	var inserted bool
	last = ""
	for _, name := range h.solids {
		if !stays(name) {
			inserted = true
			continue
		}
		if inserted && previous[name] != last {
			return false
		}
		inserted, last = false, name
	}
	return true
}

// combineTip returns the tip. What counts is the feature that a tip stops short of, if any.
func combineTip(base, first, second history, members []string, stays func(string) bool) (string, bool) {
	stop := func(h history) string {
		if rest := h.solids[slices.Index(h.solids, h.tip)+1:]; len(rest) > 0 {
			return rest[0]
		}
		return ""
	}
	end := stop(first)
	switch was, other := stop(base), stop(second); {
	case end == other:
	case end == was && first.tip == base.tip:
		end = other
	case other != was || second.tip != base.tip:
		return "", false
	}
	solid := map[string]bool{}
	for _, name := range slices.Concat(first.solids, second.solids) {
		solid[name] = true
	}
	solids := only(members, func(name string) bool { return solid[name] })
	if end != "" {
		i := slices.Index(solids, end)
		if i < 0 || !stays(end) && stop(first) == stop(second) {
			return "", false
		}
		solids = solids[:i]
	}
	if len(solids) == 0 {
		return "", true
	}
	return solids[len(solids)-1], true
}

// rechain builds each feature on the one before it, in the bodies whose order is not the host's.
func (b *builder) rechain() (clashes []clash) {
	for _, c := range b.guest.changes {
		if !c.IsBody() || b.guest.dropped[c] || b.current(c.Object) == nil {
			continue
		}
		_, inOrder := historyOf(b.host.doc, b.host.doc.ByName[c.Object])
		if _, also := historyOf(b.guest.doc, c.Now); !inOrder || !also {
			continue
		}
		body, previous := b.current(c.Object), ""
		solids, _ := change.NewState(b.document()).Solids(body)
		for _, name := range change.Members(body) {
			b.rechained[name] = c.Object
		}
		for _, name := range solids {
			if cl, failed := b.buildOn(b.current(name), previous, c); failed {
				clashes = append(clashes, cl)
			}
			previous = name
		}
		b.showOnly(body.Prop("Tip").Text(), solids)
	}
	return clashes
}

// buildOn makes a feature follow a solid, or none.
func (b *builder) buildOn(o *document.Object, previous string, body *change.Change) (clash, bool) {
	// Some side has had it there, or it is a feature of a kind that can go anywhere.
	var tried, wasFirst bool
	for _, s := range b.sides() {
		place, ok := s.doc.Place(o.Name)
		tried, wasFirst = tried || ok && place.Previous == previous, wasFirst || ok && place.Previous == ""
	}
	if rival := b.host.kept(body.Key); !tried && rival != nil && (previous == "" || strings.HasSuffix(o.Kind, "Python") || wasFirst && o.Prop("BaseFeature").Text() != "") {
		return *b.guest.collision(body, rival, "%s was built on a feature that is no longer the one before it, and cannot be put on another", o.Label()), true
	}
	if base := o.Prop("BaseFeature"); base.Text() != previous && (previous != "" || !wasFirst || b.current(base.Text()) == nil || b.rechained[base.Text()] != "") {
		o = o.With(base.Name, linkedTo(base, previous))
		b.put(o, true)
	}
	for _, p := range o.Model.Props {
		if p.IsLink() && previous != "" && p.Text() != "" && rules.For(o, p).Is(rules.OnPrevious) && !b.leftBehind(o.Name, p.Name, previous) {
			b.retargets[linkKey{o.Name, p.Name}] = previous
		}
	}
	return clash{}, false
}

// leftBehind reports whether a side has put a solid before a feature, and left its link on another.
// That is how its author has it, broken or not, and a merge repairs nothing by guessing.
func (b *builder) leftBehind(feature, link, previous string) bool {
	sides := b.sides()
	return slices.ContainsFunc(sides[:], func(s *side) bool {
		place, ok := s.doc.Place(feature)
		return ok && place.Previous == previous && s.doc.ByName[feature].Prop(link).Text() != previous
	})
}

// showOnly hides the other solids of a body if each side has left one of its own visible.
func (b *builder) showOnly(tip string, solids []string) {
	visible := only(solids, func(name string) bool { return b.current(name).Prop("Visibility").Text() == "true" })
	for _, name := range visible {
		if name != tip && slices.Contains(visible, tip) {
			b.hide(name)
		}
	}
}

func (b *builder) hide(name string) {
	if o := b.current(name); o.Prop("Visibility") != nil {
		b.put(o.With("Visibility", linkedTo(o.Prop("Visibility"), "false")), false)
	}
}
