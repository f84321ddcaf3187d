package fcstd

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

// apply returns d with its objects renamed, and every reference to them.
func (r renaming) apply(d *Document) *Document {
	if len(r.names) == 0 && len(r.labels) == 0 {
		return d
	}
	r.labels = maps.Collect(maps.All(r.labels))
	for from, to := range r.names {
		if d.byName[from].label() == from { // a label that nobody chose follows the name
			r.labels[from] = to
		}
	}
	resolver := &resolver{doc: d}
	objects := make([]*object, len(d.objects))
	for i, o := range d.objects {
		renamed := &object{name: r.name(o.name), kind: o.kind, view: o.view}
		renamed.decl = o.decl.with("name", renamed.name)
		renamed.model = o.model.mapped(func(p *property) *property { return r.property(resolver, p) })
		renamed.model.el = o.model.el.with("name", renamed.name)
		if o.view.el != nil {
			renamed.view = o.view.mapped(func(p *property) *property { return r.property(resolver, p) })
			renamed.view.el = o.view.el.with("name", renamed.name)
		}
		if o.deps != nil {
			renamed.deps = o.deps.rewrite(func(el *element) *element { return el.with("Name", r.name(el.attr("Name"))) })
		}
		objects[i] = renamed
	}
	changed := d.withObjects(new(*d.self), objects)
	changed.renamed = true
	return changed
}

func (r renaming) name(old string) string  { return cmp.Or(r.names[old], old) }
func (r renaming) label(old string) string { return cmp.Or(r.labels[old], old) }

func (r renaming) property(resolver *resolver, p *property) *property {
	switch {
	case p.name == "Label" && p.value() != nil:
		return p.withValue(p.value().with("value", r.label(p.text())))
	case p.name == "ExternalGeo":
		return p.withElement(p.el.rewrite(func(el *element) *element { return r.paths(el, "Ref", "ref") }))
	case !p.mayRefer():
		return p
	}
	return p.withElement(p.el.rewrite(func(el *element) *element {
		if attr, expression := formula(el); expression != "" {
			return el.with(attr, r.expression(resolver, expression))
		}
		attr := linkAttr(el)
		if attr == "" || el.attr("file") != "" {
			return el
		}
		kids := slices.Clone(el.kids)
		for i, sub := range kids {
			kids[i] = r.paths(sub, "value", "shadow", "shadowed")
		}
		return r.paths(el.with(attr, r.name(el.attr(attr))), "sub", "shadow", "shadowed").withKids(kids)
	}))
}

// paths renames the objects in attributes that hold a path such as "Body.Pad.Face3".
func (r renaming) paths(el *element, attrs ...string) *element {
	for _, attr := range attrs {
		if path := el.attr(attr); path != "" {
			el = el.with(attr, r.path(path))
		}
	}
	return el
}

func (r renaming) path(path string) string {
	steps := strings.Split(path, ".")
	for i, step := range steps[:len(steps)-1] {
		if label, ok := strings.CutPrefix(step, "$"); ok {
			steps[i] = "$" + r.label(label)
		} else {
			steps[i] = r.name(step)
		}
	}
	return strings.Join(steps, ".")
}

var labelEscaper = strings.NewReplacer(`\`, `\\`, `>`, `\>`, `"`, `\"`, `'`, `\'`)

func (r renaming) expression(resolver *resolver, expression string) string {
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
		done = t.end
		// Part.<<Body.Pad.>>.Length goes on through other objects.
		if inner := ".<<" + t.rest[0] + ">>"; strings.HasPrefix(expression[done:], inner) {
			b.WriteString(".<<" + r.path(t.rest[0]) + ">>")
			done += len(inner)
		}
	}
	return b.String() + expression[done:]
}
