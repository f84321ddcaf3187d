package fcstd

import (
	"slices"
	"strings"
)

// reference is one object's use of another, or of its own cell or constraint.
type reference struct {
	object string // empty if it is in another file
	file   string // of that other file, as written
	via    *property

	member  []string // an expression's path within the object
	label   string   // set if an expression names the object by its label
	element string   // a face, edge or vertex, named by its position
}

// resolver finds the references in a document.
type resolver struct {
	doc     *Document
	byLabel map[string]string // made on first use
}

func (r *resolver) labelled(label string) string {
	if r.byLabel == nil {
		r.byLabel = make(map[string]string, len(r.doc.objects))
		for _, o := range slices.Backward(r.doc.objects) {
			r.byLabel[o.label()] = o.name
		}
	}
	return r.byLabel[label]
}

// resolve returns the object that a term starts at, or "" if it is a path within its owner.
func (r *resolver) resolve(t term) (name string, byLabel bool) {
	if len(t.rest) == 0 || t.head == "" {
		return "", false
	}
	if !t.quoted && r.doc.byName[t.head] != nil {
		return t.head, false
	}
	name = r.labelled(t.head)
	return name, name != ""
}

func (p *property) mayRefer() bool {
	return p.isLink() || p.name == expressionsProperty && len(p.value().children()) > 0 || p.kind == "Spreadsheet::PropertySheet"
}

// all returns an object's references.
func (r *resolver) all(o *object) (found []reference) {
	for _, p := range o.model.props {
		if p.mayRefer() {
			found = r.scan(found, o, p, p.el)
		}
	}
	return found
}

// scan appends the references in root, which is p or a part of it.
func (r *resolver) scan(found []reference, owner *object, p *property, root *element) []reference {
	root.walk(func(el *element) {
		if _, expression := formula(el); expression != "" {
			found = r.scanExpression(found, owner, p, expression)
			return
		}
		attr := linkAttr(el)
		if attr == "" {
			return
		}
		target := el.attr(attr)
		if file := el.attr("file"); file != "" {
			found = append(found, reference{file: file, via: p})
		} else if target != "" {
			found = append(found, reference{object: target, via: p})
			found = r.scanSub(found, p, target, el.attr("sub"))
			for _, sub := range el.kids {
				found = r.scanSub(found, p, target, sub.attr("value"))
			}
		}
	})
	return found
}

// linkAttr returns the attribute in which el names an object, if it is a link.
func linkAttr(el *element) string {
	switch el.name {
	case "Link", "LinkSub":
		if _, has := el.lookup("obj"); has {
			return "obj"
		}
		return "value"
	case "XLink":
		return "name"
	}
	return ""
}

// scanSub reads a path below a linked object, such as "Body.Pad.Face3".
func (r *resolver) scanSub(found []reference, p *property, target, sub string) []reference {
	if sub == "" {
		return found
	}
	steps := strings.Split(sub, ".")
	for _, step := range steps[:len(steps)-1] {
		if label, ok := strings.CutPrefix(step, "$"); ok {
			step = r.labelled(label)
		}
		if r.doc.byName[step] != nil {
			target, found = step, append(found, reference{object: step, via: p})
		}
	}
	if last := steps[len(steps)-1]; last != "" && isNumber(last[len(last)-1:]) {
		found = append(found, reference{object: target, via: p, element: last})
	}
	return found
}

func (r *resolver) scanExpression(found []reference, owner *object, p *property, expression string) []reference {
	for t := range terms(expression) {
		if t.foreign { // its file is in an XLink beside the expression
			continue
		}
		ref := reference{object: owner.name, via: p, member: t.steps()}
		if name, byLabel := r.resolve(t); name != "" {
			if ref.object, ref.member = name, t.rest; byLabel {
				ref.label = t.head
			}
		}
		if len(ref.member) > 0 {
			found = append(found, ref)
		}
	}
	return found
}

// holds reports whether ref says that its object is inside o, rather than that o is made from it.
func (o *object) holds(ref reference) bool {
	switch ref.via.name {
	case "Origin", "OriginFeatures":
		return ref.via.isLink()
	case "Tip":
		return o.isBody()
	case "Group", "Model": // a Boolean's group is its operands, and it has a shape
		return ref.via.isLink() && (o.isBody() || ref.via.name == "Group" && o.prop("Shape") == nil)
	}
	return false
}

// hidden reports whether FreeCAD leaves ref out of the order of recomputing.
func (ref reference) hidden() bool { return strings.HasSuffix(ref.via.kind, "Hidden") }

// Links returns the other files that d uses, as written: relative to its own folder, as a rule.
func (d *Document) Links() []string {
	var files []string
	r := resolver{doc: d}
	for _, o := range d.objects {
		for _, ref := range r.all(o) {
			if ref.file != "" {
				files = append(files, ref.file)
			}
		}
	}
	slices.Sort(files)
	return slices.Compact(files)
}
