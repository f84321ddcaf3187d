package document

import (
	"slices"
	"strings"
)

// WithPaths returns d with other paths in its expressions and formulas. For each path
// such as Sheet.B3 or .Constraints.width, change gets the object that it leads into and
// the steps within that. It returns as many steps, or nil to leave the path as it is.
func (d *Document) WithPaths(change func(object string, member []string) []string) *Document {
	r, objects := &Resolver{Doc: d}, slices.Clone(d.Objects)
	for i, o := range d.Objects {
		for _, p := range o.Model.Props {
			if p.IsLink() || !p.mayRefer() {
				continue
			}
			changed := p.WithElement(p.El.Rewrite(func(el *Element) *Element {
				if el.Name == "Expression" {
					el = el.With("path", r.withPaths(o, el.path("path"), change))
				}
				if attr, expression := formula(el); expression != "" {
					return el.With(attr, r.withPaths(o, expression, change))
				}
				return el
			}))
			if changed != p {
				objects[i] = objects[i].With(p.Name, changed)
			}
		}
	}
	return d.WithObjects(d.Self, objects)
}

func (r *Resolver) withPaths(owner *Object, expression string, change func(string, []string) []string) string {
	var b strings.Builder
	var done int
	for t := range terms(expression) {
		object, member, at := owner.Name, t.rest, t.restAt
		if name, _ := r.resolve(t); name != "" {
			object = name
		} else if t.head != "" {
			member, at = t.steps(), slices.Concat([]int{t.start}, at)
		}
		if t.foreign || len(member) == 0 {
			continue
		}
		for i, step := range change(object, member) {
			if step != member[i] && strings.HasPrefix(expression[at[i]:], member[i]) {
				b.WriteString(expression[done:at[i]] + step)
				owner.Meter().Scratch(4 * b.Len())
				done = at[i] + len(member[i])
			}
		}
	}
	return b.String() + expression[done:]
}
