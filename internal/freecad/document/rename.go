package document

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/meter"
)

// Apply returns d with its objects renamed, and every reference to them.
func (r Renaming) Apply(d *Document) *Document {
	if len(r.Names) == 0 && len(r.Labels) == 0 {
		return d
	}
	r.Labels = maps.Collect(maps.All(r.Labels))
	for from, to := range r.Names {
		if d.ByName[from].Label() == from { // a label that nobody chose follows the name
			r.Labels[from] = to
		}
	}
	resolver := &Resolver{Doc: d}
	objects := make([]*Object, len(d.Objects))
	for i, o := range d.Objects {
		renamed := &Object{Name: r.name(o.Name), Kind: o.Kind, View: o.View}
		renamed.Decl = o.Decl.With("name", renamed.Name)
		renamed.Model = o.Model.Mapped(func(p *Property) *Property { return r.property(resolver, p) })
		renamed.Model.El = o.Model.El.With("name", renamed.Name)
		if o.View.El != nil {
			renamed.View = o.View.Mapped(func(p *Property) *Property { return r.property(resolver, p) })
			renamed.View.El = o.View.El.With("name", renamed.Name)
		}
		if o.Deps != nil {
			renamed.Deps = o.Deps.Rewrite(func(el *Element) *Element { return el.With("Name", r.name(el.Attr("Name"))) })
		}
		objects[i] = renamed
	}
	changed := d.WithObjects(new(*d.Self), objects)
	changed.Renamed = true
	return changed
}

func (r Renaming) name(old string) string  { return cmp.Or(r.Names[old], old) }
func (r Renaming) label(old string) string { return cmp.Or(r.Labels[old], old) }

func (r Renaming) property(resolver *Resolver, p *Property) *Property {
	switch {
	case p.Name == "Label" && p.Value() != nil:
		return p.WithValue(p.Value().With("value", r.label(p.Text())))
	case p.Name == "ExternalGeo":
		return p.WithElement(p.El.Rewrite(func(el *Element) *Element { return r.paths(el, "Ref", "ref") }))
	case !p.mayRefer():
		return p
	}
	return p.WithElement(p.El.Rewrite(func(el *Element) *Element {
		if attr, expression := formula(el); expression != "" {
			return el.With(attr, r.expression(resolver, expression))
		}
		attr := LinkAttr(el)
		if attr == "" || el.Attr("file") != "" {
			return el
		}
		kids := slices.Clone(el.Kids)
		for i, sub := range kids {
			kids[i] = r.paths(sub, "value", "shadow", "shadowed")
		}
		return r.paths(el.With(attr, r.name(el.Attr(attr))), "sub", "shadow", "shadowed").WithKids(kids)
	}))
}

// paths renames the objects in attributes that hold a path such as "Body.Pad.Face3".
func (r Renaming) paths(el *Element, attrs ...string) *Element {
	for _, attr := range attrs {
		if path := el.path(attr); path != "" {
			el = el.With(attr, r.path(el.meter, path))
		}
	}
	return el
}

func (r Renaming) path(m *meter.Meter, path string) string {
	steps, size := strings.Split(path, "."), 0
	for i, step := range steps[:len(steps)-1] {
		if label, ok := strings.CutPrefix(step, "$"); ok {
			steps[i] = "$" + r.label(label)
		} else {
			steps[i] = r.name(step)
		}
		size += len(steps[i])
		m.Scratch(4 * size) // the new names may be much longer
	}
	return strings.Join(steps, ".")
}

var labelEscaper = strings.NewReplacer(`\`, `\\`, `>`, `\>`, `"`, `\"`, `'`, `\'`)

func (r Renaming) expression(resolver *Resolver, expression string) string {
	var b strings.Builder
	var done int
	for t := range terms(expression) {
		name, byLabel := resolver.resolve(t)
		if t.foreign || name == "" {
			continue
		}
		head := r.name(name)
		if byLabel {
			if head = "<<" + labelEscaper.Replace(r.label(t.head)) + ">>"; r.label(t.head) == t.head {
				head = expression[t.start:t.end]
			}
		}
		b.WriteString(expression[done:t.start] + head)
		resolver.Doc.Meter().Scratch(4 * b.Len())
		done = t.end
		// Part.<<Body.Pad.>>.Length goes on through other objects.
		if inner := ".<<" + t.rest[0] + ">>"; strings.HasPrefix(expression[done:], inner) {
			b.WriteString(".<<" + r.path(resolver.Doc.Meter(), t.rest[0]) + ">>")
			done += len(inner)
		}
	}
	return b.String() + expression[done:]
}

// Renaming maps old names and labels to new ones.
type Renaming struct{ Names, Labels map[string]string }
