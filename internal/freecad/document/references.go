package document

import (
	"maps"
	"slices"
	"strings"
)

// Reference is one object's use of another, or of its own cell or constraint.
type Reference struct {
	Object string // empty if it is in another file
	file   string // of that other file, as written
	Via    *Property

	Member  []string // an expression's path within the object
	Label   string   // set if an expression names the object by its label
	Element string   // a face, edge or vertex, named by its position
}

// Resolver finds the references in a document.
type Resolver struct {
	Doc     *Document
	byLabel map[string]string // made on first use
}

func (r *Resolver) labelled(label string) string {
	if r.byLabel == nil {
		r.byLabel = make(map[string]string, len(r.Doc.Objects))
		for _, o := range slices.Backward(r.Doc.Objects) {
			r.byLabel[o.Label()] = o.Name
		}
	}
	return r.byLabel[label]
}

// resolve returns the object that a term starts at, or "" if it is a path within its owner.
func (r *Resolver) resolve(t term) (name string, byLabel bool) {
	if len(t.rest) == 0 || t.head == "" {
		return "", false
	}
	if !t.quoted && r.Doc.ByName[t.head] != nil {
		return t.head, false
	}
	name = r.labelled(t.head)
	return name, name != ""
}

func (p *Property) mayRefer() bool {
	return p.IsLink() || p.Name == ExpressionsProperty && len(p.Value().Children()) > 0 || p.Kind == "Spreadsheet::PropertySheet"
}

// All returns an object's references.
func (r *Resolver) All(o *Object) (found []Reference) {
	o.Meter().Step(10 * len(o.Model.Props))
	for _, p := range o.Model.Props {
		if p.mayRefer() {
			found = r.Scan(found, o, p, p.El)
		}
	}
	return found
}

// Scan appends the references in root, which is p or a part of it.
func (r *Resolver) Scan(found []Reference, owner *Object, p *Property, root *Element) []Reference {
	root.Walk(func(el *Element) {
		el.meter.Scratch(referenceCost * len(found))
		if _, expression := formula(el); expression != "" {
			found = r.scanExpression(found, owner, p, expression)
			return
		}
		attr := LinkAttr(el)
		if attr == "" {
			return
		}
		target := el.Attr(attr)
		if file := el.Attr("file"); file != "" {
			found = append(found, Reference{file: file, Via: p})
		} else if target != "" {
			found = append(found, Reference{Object: target, Via: p})
			found = r.scanSub(found, p, target, el.path("sub"))
			for _, sub := range el.Kids {
				found = r.scanSub(found, p, target, sub.path("value"))
			}
		}
	})
	return found
}

// LinkAttr returns the attribute in which el names an object, if it is a link.
func LinkAttr(el *Element) string {
	switch el.Name {
	case "Link", "LinkSub":
		if _, has := el.Lookup("obj"); has {
			return "obj"
		}
		return "value"
	case "XLink":
		return "name"
	}
	return ""
}

// scanSub reads a path below a linked object, such as "Body.Pad.Face3".
func (r *Resolver) scanSub(found []Reference, p *Property, target, sub string) []Reference {
	p.Meter().Scratch(referenceCost * len(found))
	if sub == "" {
		return found
	}
	steps := strings.Split(sub, ".")
	for _, step := range steps[:len(steps)-1] {
		if label, ok := strings.CutPrefix(step, "$"); ok {
			step = r.labelled(label)
		}
		if r.Doc.ByName[step] != nil {
			target, found = step, append(found, Reference{Object: step, Via: p})
		}
	}
	if last := steps[len(steps)-1]; last != "" && IsNumber(last[len(last)-1:]) {
		found = append(found, Reference{Object: target, Via: p, Element: last})
	}
	return found
}

func (r *Resolver) scanExpression(found []Reference, owner *Object, p *Property, expression string) []Reference {
	for t := range terms(expression) {
		if t.foreign { // its file is in an XLink beside the expression
			continue
		}
		ref := Reference{Object: owner.Name, Via: p, Member: t.steps()}
		if name, byLabel := r.resolve(t); name != "" {
			if ref.Object, ref.Member = name, t.rest; byLabel {
				ref.Label = t.head
			}
		}
		if len(ref.Member) > 0 {
			found = append(found, ref)
		}
	}
	return found
}

// Holds reports whether ref says that its object is inside o, rather than that o is made from it.
func (o *Object) Holds(ref Reference) bool {
	switch ref.Via.Name {
	case "Origin", "OriginFeatures":
		return ref.Via.IsLink()
	case "Tip":
		return o.IsBody()
	case "Group", "Model": // a Boolean's group is its operands, and it has a shape
		return ref.Via.IsLink() && (o.IsBody() || ref.Via.Name == "Group" && o.Prop("Shape") == nil)
	}
	return false
}

// Hidden reports whether FreeCAD leaves ref out of the order of recomputing.
func (ref Reference) Hidden() bool { return strings.HasSuffix(ref.Via.Kind, "Hidden") }

// Links returns the other files that d uses, as written: relative to its own folder, as a rule.
func (d *Document) Links() []string {
	found := map[string]bool{}
	r := Resolver{Doc: d}
	for _, o := range d.Objects {
		for _, ref := range r.All(o) {
			if ref.file != "" && !found[ref.file] {
				d.Meter().Keep(referenceCost + 4*len(ref.file))
				found[strings.Clone(ref.file)] = true
			}
		}
	}
	return slices.Sorted(maps.Keys(found))
}
