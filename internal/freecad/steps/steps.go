package steps

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/release"
)

// planner is a plan in progress.
type planner struct {
	window *change.State // with its objects under the names that the target has for them
	saved  *document.Document
	target *goal

	renamed  map[string]string // old names, by the new
	removed  map[string]bool
	affected map[string]bool // what the steps or the recompute after them may change

	// The steps, in the order in which they are taken. New objects come after loosen.
	first, loosen, bind, pick, keep []Step
	added                           []Object
	values                          []Value
	touched                         []string

	reload string
}

// Between returns the plan that makes target of the document that was saved as window.
func Between(window, target *document.Document) Plan {
	if release.Of(target).Compare(release.Of(window)) > 0 {
		if len(Check(window, target)) == 0 {
			return Plan{}
		}
		return Plan{Reload: "a newer release of FreeCAD has saved it"}
	}
	p := &planner{window: change.NewState(window), saved: window, target: newGoal(target, window)}
	var plan Plan
	if edited := isEdited(window, p.target.Document); edited {
		plan.Steps = p.model()
		if len(plan.Steps) == 0 && len(p.target.modelDifferences(window)) > 0 {
			p.refuse("it differs in a way that no step can change")
		}
	}
	plan.Steps = slices.Concat(plan.Steps, p.styles(), p.visibility(), p.notes())
	if p.reload != "" {
		return Plan{Reload: p.reload}
	}
	if len(plan.Steps) > 0 && len(p.target.stale) > 0 {
		plan.Stale, plan.Digest, plan.Confirm = slices.Sorted(maps.Keys(p.target.stale)), p.target.digest(), p.target.needsOpening(window)
	}
	return plan
}

// isEdited reports whether two documents differ by more than what FreeCAD works out, and how they look.
func isEdited(window, target *document.Document) bool {
	return slices.ContainsFunc(change.Between(window, target), func(c *change.Change) bool {
		return c.Effect > change.Followed && !strings.HasPrefix(c.Unit, change.ViewPrefix) || strings.HasPrefix(c.Unit, "Meta/"+change.AliasKeyPrefix)
	})
}

func (p *planner) refuse(format string, args ...any) {
	if p.reload == "" {
		p.reload = fmt.Sprintf(format, args...)
	}
}

// model returns the steps that change objects and their properties.
func (p *planner) model() []Step {
	p.open()
	p.rename()
	p.remove()
	edits := []*edit{p.compare(p.window.Self, p.target.Self)}
	for _, o := range p.target.inOrder() {
		edits = append(edits, p.compare(p.existing(o), o))
	}
	p.findAffected(edits)
	for _, e := range edits {
		p.placePicks(e)
		if e.was == nil {
			p.add(e)
		} else {
			p.update(e)
		}
	}
	steps := slices.Concat(p.first, p.loosen)
	if len(p.added) > 0 {
		steps = append(steps, Step{Op: Add, Name: p.saved.Version(), Objects: p.added})
	}
	if len(p.values) > 0 {
		steps = append(steps, Step{Op: Set, Values: p.values})
	}
	if steps = append(steps, p.bind...); len(p.touched) > 0 {
		steps = append(steps, Step{Op: Touch, Names: p.touched})
	}
	return slices.Concat(steps, p.pick, p.keep)
}

// existing returns the window's state of one of the target's objects, or nil.
func (p *planner) existing(o *document.Object) *document.Object {
	if was := p.window.ByName[o.Name]; change.SameObject(was, o) {
		return was
	}
	return nil
}

// open loads what the target uses of other files, and the window does not.
func (p *planner) open() {
	known, wanted := usesOf(p.saved), usesOf(p.target.Document)
	for _, file := range slices.Sorted(maps.Keys(wanted)) {
		names := slices.DeleteFunc(wanted[file], func(name string) bool { return slices.Contains(known[file], name) })
		if _, isOpen := known[file]; !isOpen || len(names) > 0 {
			p.first = append(p.first, Step{Op: Open, Name: file, Names: names})
		}
	}
}

// usesOf returns the other files that a document uses, with the objects in each that it links to.
func usesOf(d *document.Document) map[string][]string {
	uses := map[string][]string{}
	for _, file := range d.Links() {
		uses[file] = nil
	}
	for _, o := range d.Objects {
		for _, q := range o.Model.Props {
			for _, pick := range q.Picks() {
				if pick.File != "" {
					uses[pick.File] = append(uses[pick.File], pick.Object)
				}
			}
		}
	}
	return uses
}

func (p *planner) remove() {
	p.removed = map[string]bool{}
	var names []string
	for _, o := range slices.Backward(p.window.Objects) {
		if !change.SameObject(o, p.target.ByName[o.Name]) {
			names, p.removed[o.Name] = append(names, o.Name), true
		}
	}
	if len(names) > 0 {
		p.first = append(p.first, Step{Op: Remove, Names: names})
	}
}

func (p *planner) findAffected(edits []*edit) {
	var seeds []string
	for _, e := range edits {
		if e.reshapes() || e.was.Pending() {
			seeds = append(seeds, e.now.Name)
		}
	}
	p.affected = reach(p.target.flow, seeds)
}

// reach returns some objects, and all that lies downstream of them.
func reach(flow document.Flow, seeds []string) map[string]bool {
	reached := map[string]bool{}
	for _, name := range slices.AppendSeq(slices.Clone(seeds), maps.Keys(flow.Below(seeds))) {
		reached[name] = true
	}
	return reached
}

// notes carries the document's Meta map, but for the keys that belong to the window.
func (p *planner) notes() []Step {
	was, now := metaOf(p.saved), metaOf(p.target.Document)
	step := Step{Op: Note, Notes: map[string]string{}}
	for key, value := range now {
		if old, has := was[key]; (!has || old != value) && !change.IsWindowKey(key) {
			step.Notes[key] = value
		}
	}
	for _, key := range slices.Sorted(maps.Keys(was)) {
		if _, has := now[key]; !has && !change.IsWindowKey(key) {
			step.Names = append(step.Names, key)
		}
	}
	if len(step.Notes)+len(step.Names) == 0 {
		return nil
	}
	return []Step{step}
}

func metaOf(d *document.Document) map[string]string {
	meta := map[string]string{}
	for _, item := range d.Self.Prop("Meta").Value().Children() {
		meta[item.Attr("key")] = item.Attr("value")
	}
	return meta
}
