package steps

import (
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/rules"
)

// styles sets the colours and other view properties that differ, and those of new objects that a recompute may reset.
func (p *planner) styles() []Step {
	if p.saved.ViewRoot == nil {
		return nil
	}
	var values []Value
	for _, o := range p.target.Objects {
		was := p.existing(o)
		if was != nil && was.View.El == nil {
			continue
		}
		var plain, lists []Value
		for _, q := range o.View.Props {
			switch {
			case q.Name == "Visibility" || q.Kind == "App::PropertyPythonObject":
			case q.Entry(q.Value()) != nil: // each face's colour, which setting the object's resets
				if (was == nil || !change.SameValue(was.View.Get(q.Name), q) || recoloured(was, o)) && !p.target.mixesColours(o) {
					lists = append(lists, p.value(o, q))
				}
			case was != nil && (was.View.Get(q.Name) != nil || q.IsDynamic()) && !change.SameValue(was.View.Get(q.Name), q):
				plain = append(plain, p.value(o, q))
			}
		}
		values = slices.Concat(values, plain, lists)
	}
	if len(values) == 0 {
		return nil
	}
	return []Step{{Op: Style, Values: values}}
}

// mixesColours reports whether the recompute that an object awaits gives its faces the colours of the solids that it is made of.
func (g *goal) mixesColours(o *document.Object) bool {
	return g.stale[o.Name] && strings.HasPrefix(o.Kind, "Part::") &&
		slices.ContainsFunc(o.Model.Props, func(q *document.Property) bool { return q.IsLink() && rules.For(o, q).Is(rules.Consumes) })
}

// recoloured reports whether a colour or the transparency of a whole object differs.
func recoloured(was, now *document.Object) bool {
	return slices.ContainsFunc(now.View.Props, func(q *document.Property) bool {
		old := was.View.Get(q.Name)
		return old != nil && (q.Name == "Transparency" || strings.HasSuffix(q.Name, "Color")) && !change.SameValue(old, q)
	})
}

// visibility shows new objects as their author does, and a body's new tip in place of the old.
func (p *planner) visibility() (steps []Step) {
	shown := map[string]bool{}
	for _, o := range p.target.Objects {
		if p.existing(o) == nil {
			shown[o.Name] = isVisible(o)
		}
	}
	for _, body := range p.target.Objects {
		was, tip := p.existing(body), p.target.ByName[body.Prop("Tip").Text()]
		if !body.IsBody() || was == nil || tip == nil {
			continue
		}
		old := p.window.ByName[was.Prop("Tip").Text()]
		solids, _ := p.target.Solids(body)
		for _, name := range solids { // a body shows one of its solids
			if _, isNew := shown[name]; isNew || old != nil && name == old.Name && name != tip.Name {
				shown[name] = false
			}
		}
		if !change.SameObject(old, tip) || old.Name != tip.Name {
			shown[tip.Name] = isVisible(tip) || isVisible(old)
		}
	}
	show, hide := Step{Op: Show}, Step{Op: Hide}
	for _, o := range p.target.Objects {
		if visible, set := shown[o.Name]; visible {
			show.Names = append(show.Names, o.Name)
		} else if set {
			hide.Names = append(hide.Names, o.Name)
		}
	}
	return slices.DeleteFunc([]Step{hide, show}, func(s Step) bool { return len(s.Names) == 0 })
}

func isVisible(o *document.Object) bool { return o.Prop("Visibility").Text() == "true" }
