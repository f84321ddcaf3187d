package steps

import (
	"fmt"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/rules"
	"github.com/interlock-cad/interlock/internal/freecad/shape"
	"github.com/interlock-cad/interlock/internal/freecad/sketch"
	"github.com/interlock-cad/interlock/internal/freecad/words"
)

// unfinished is the value of [change.AppliedKey] from the add-on's first step until its last has succeeded.
const unfinished = "unfinished"

// placementTolerance is how far solving an assembly again may move a part.
const placementTolerance = 1e-5

// Check lists how a document, saved after a plan was applied and recomputed, differs from the target:
// in what a person has set, in the faces and edges that are picked, in which features fail, and in
// the shapes that the target has recomputed.
func Check(applied, target *document.Document) []string {
	if metaOf(applied)[change.AppliedKey] == unfinished {
		return []string{"the steps were not all taken"}
	}
	c := newGoal(target, applied).checker(applied)
	return append(c.values(true), c.results()...)
}

// modelDifferences is the part of the check that is about the values of the model.
func (g *goal) modelDifferences(window *document.Document) []string {
	return g.checker(window).values(false)
}

type checker struct {
	*goal
	applied *change.State
	// confirmed says that the add-on has opened and recomputed the target, and found the same picks, failures and shapes.
	confirmed bool
}

func (g *goal) checker(applied *document.Document) *checker {
	note := metaOf(applied)[change.AppliedKey]
	return &checker{g, change.NewState(applied), note != "" && len(g.stale) > 0 && note == g.digest()}
}

// values compares the links, and then all else as a diff does. Only the whole has the views and the Meta map.
func (c *checker) values(whole bool) (differences []string) {
	objects := slices.Clone(c.Objects)
	for i, o := range objects {
		own := c.applied.ByName[o.Name]
		if !change.SameObject(o, own) {
			continue
		}
		for _, q := range o.Model.Props {
			mine := own.Prop(q.Name)
			if !q.IsLink() || mine == nil || rules.For(o, q).Is(rules.Members) || change.RoleOf(o, q, change.Bindings(o)[q.Name]) == rules.Computed {
				continue
			}
			if !slices.EqualFunc(mine.Picks(), q.Picks(), c.samePick) {
				differences = append(differences, fmt.Sprintf("%s: %s leads to %v, and not to %v", o.Label(), q.Name, mine.Picks(), q.Picks()))
			}
			if !slices.Equal(mine.Picks(), q.Picks()) {
				objects[i] = withLink(objects[i], own, q)
			}
		}
	}
	changes := slices.DeleteFunc(change.Between(c.WithObjects(c.Self, objects), c.applied.Document), func(ch *change.Change) bool {
		if strings.HasPrefix(ch.Unit, change.ViewPrefix) {
			return !whole || c.mixesColours(ch.Was)
		}
		return !whole && ch.Object == "" && strings.HasPrefix(ch.Unit, "Meta")
	})
	for _, said := range words.Describe(changes) {
		differences = append(differences, said.Text)
	}
	return differences
}

// withLink returns an object with a link as another state of it has that, so that a diff does not judge it again.
func withLink(o, other *document.Object, link *document.Property) *document.Object {
	mine := other.Prop(link.Name)
	if curves := o.Prop(externalCurves); curves != nil && link.Name == externalLinks {
		o = o.With(externalCurves, sketch.Rekey(curves, mine, link))
	}
	return o.With(link.Name, mine)
}

// samePick reports whether a pick of the document's is surely the one that the recomputed target has.
func (c *checker) samePick(mine, want document.Pick) bool {
	o := shapeOf(c.State, want)
	switch {
	case !samePlace(mine, want):
		return false
	case o == nil:
		return mine.Element == want.Element || sameName(mine, want) && c.Refs.Target(want) == nil
	case !c.applied.NamesElements():
		return mine.Element == want.Element
	case c.stale[o.Name] && c.confirmed:
		return true
	case mine.Lost() || want.Lost():
		return mine.Element == want.Element
	}
	if number := numberIn(c.applied, c.State, want); number != "" && number == mine.Element {
		return true
	} else if c.stale[o.Name] {
		return sameName(mine, want)
	} else if number != "" || mine.Element != want.Element {
		return c.external[o.Name] && sameName(mine, want)
	}
	a, b := c.Shape(o), c.applied.Shape(c.applied.ByName[o.Name])
	return a == nil && b == nil || a != nil && b != nil && shape.Alike(a, b) || sameName(mine, want)
}

// results compares what the recompute has made.
func (c *checker) results() (differences []string) {
	var failed []string
	for _, own := range c.applied.Objects {
		if fails(own) {
			failed = append(failed, own.Name)
		}
	}
	leftover := reach(c.flow, failed)
	for _, o := range c.Objects {
		own := c.applied.ByName[o.Name]
		var how string
		switch {
		case !change.SameObject(o, own), c.stale[o.Name] && c.confirmed:
		case own.Decl.Attr("Freeze") != o.Decl.Attr("Freeze"):
			how = "is frozen in only one"
		case fails(own) && !fails(o):
			how = "fails"
		case own.Pending() && !o.Pending() && !leftover[o.Name] && o.Prop("Shape") != nil:
			how = "is not recomputed"
		case c.stale[o.Name] || c.external[o.Name] || leftover[o.Name]:
		case !samePlacement(o, own):
			how = "lies elsewhere"
		case !c.sameShape(o, own):
			how = "has another shape"
		}
		if how != "" {
			differences = append(differences, o.Label()+" "+how)
		}
	}
	return differences
}

func fails(o *document.Object) bool { return o.Decl.Attr("Invalid") == "1" }

func samePlacement(a, b *document.Object) bool {
	if a.Prop("Placement").Value().Kind() != "PropertyPlacement" || b.Prop("Placement").Value().Kind() != "PropertyPlacement" {
		return true
	}
	p, q := change.PlacementOf(a.Prop("Placement"))
	r, s := change.PlacementOf(b.Prop("Placement"))
	near := func(x, y float64) bool { return document.Near(x, y, placementTolerance) }
	opposite := func(x, y float64) bool { return near(x, -y) } // a quaternion and its negative turn alike
	return slices.EqualFunc(p[:], r[:], near) && (slices.EqualFunc(q[:], s[:], near) || slices.EqualFunc(q[:], s[:], opposite))
}

func (c *checker) sameShape(o, own *document.Object) bool {
	want, mine := o.Prop("Shape"), own.Prop("Shape")
	if want == nil || mine == nil || !want.IsShape() || change.SameValue(want, mine) {
		return true
	}
	a, b := c.Shape(o), c.applied.Shape(own)
	if a == nil || b == nil {
		return a == nil && b == nil
	}
	return len(shape.Differences(a, b)) == 0
}
