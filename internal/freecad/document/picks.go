package document

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
)

// Pick is one thing that a link leads to: an object, or a face, edge or vertex of it.
type Pick struct {
	File    string // empty for the link's own
	Object  string
	Path    string // through objects below it, such as "Body.Pad."
	Element string // by its number in the stored shape, such as "Face3"; may be empty
	// Name is the element's lasting name, which FreeCAD 1.0 and later follow when its
	// number changes. It indexes a table in its own file, and means nothing in another.
	Name string
}

// Picks returns all that a link leads to, in order.
func (p *Property) Picks() (picks []Pick) {
	if p == nil || !p.IsLink() {
		return nil
	}
	p.El.Walk(func(el *Element) {
		attr := LinkAttr(el)
		if attr == "" || el.Attr(attr) == "" {
			return
		}
		el.meter.Scratch(referenceCost * (len(picks) + 1 + len(el.Kids)))
		if len(el.Kids) == 0 {
			picks = append(picks, pickOf(el, el, "sub"))
		}
		for _, sub := range el.Kids {
			picks = append(picks, pickOf(el, sub, "value"))
		}
	})
	return picks
}

func pickOf(link, sub *Element, attr string) Pick {
	path := sub.path(attr)
	cut := strings.LastIndexByte(path, '.') + 1
	pick := Pick{File: link.Attr("file"), Object: link.Attr(LinkAttr(link)), Path: path[:cut], Element: path[cut:]}
	shadow := cmp.Or(sub.Attr("shadow"), sub.Attr("shadowed"))
	if start, end := strings.IndexByte(shadow, ';'), strings.LastIndexByte(shadow, '.'); 0 <= start && start < end {
		pick.Name = shadow[start+1 : end]
	}
	return pick
}

// WithPicks returns a link that leads to other things. Unless the link is a list of
// links, they are all of one object. Unless it is a LinkSub, they are as many as before.
func (p *Property) WithPicks(picks []Pick) *Property {
	if value := p.Value(); value.Kind() == "LinkSub" && len(picks) > 0 && (len(value.Kids) > 0 || picks[0].Element != "") {
		subs := make([]*Element, len(picks))
		for i, pick := range picks {
			subs[i] = pick.onto(NewElement("Sub"), "value")
		}
		return p.WithValue(value.With("value", picks[0].Object).With("count", strconv.Itoa(len(subs))).WithKids(subs))
	}
	return p.WithElement(p.El.Rewrite(func(el *Element) *Element {
		attr := LinkAttr(el)
		if attr == "" || el.Attr(attr) == "" || len(picks) < max(1, len(el.Kids)) {
			return el
		}
		own := picks[:max(1, len(el.Kids))]
		picks = picks[len(own):]
		if len(el.Kids) == 0 && pickOf(el, el, "sub") != own[0] {
			el = own[0].onto(el, "sub")
		}
		subs := slices.Clone(el.Kids)
		for i, sub := range subs {
			if pickOf(el, sub, "value") != own[i] {
				subs[i] = own[i].onto(sub, "value")
			}
		}
		return el.With(attr, own[0].Object).WithKids(subs)
	}))
}

func (pick Pick) onto(el *Element, attr string) *Element {
	if _, has := el.Lookup(attr); has || attr == "value" || pick.Path+pick.Element != "" {
		el = el.With(attr, pick.Path+pick.Element)
	}
	if el = el.Without("shadow").Without("shadowed").Without("mapped"); pick.Name != "" {
		el = el.With("shadow", pick.Path+";"+pick.Name+"."+pick.Element)
	}
	return el
}

// Lost reports whether FreeCAD could not find the element again, which it marks with a question mark.
func (pick Pick) Lost() bool { return strings.HasPrefix(pick.Element, "?") }

// Numbered reports whether the pick depends on how a shape's parts are numbered.
func (pick Pick) Numbered() bool {
	return pick.Element != "" && IsNumber(pick.Element[len(pick.Element)-1:])
}

// Target returns the object in whose shape a pick's element is numbered, by way of
// its path and of any App::Link. It is nil if that is in another file, or missing.
func (r *Resolver) Target(pick Pick) *Object {
	if pick.File != "" {
		return nil
	}
	o := r.Doc.ByName[pick.Object]
	for step := range strings.SplitSeq(pick.Path, ".") {
		if label, ok := strings.CutPrefix(step, "$"); ok {
			step = r.labelled(label)
		}
		if o = r.linked(o); o != nil && step != "" && !IsNumber(step) { // a number is a place in an array
			o = r.Doc.ByName[step]
		}
	}
	return o
}

func (r *Resolver) linked(o *Object) *Object {
	for range maxDepth {
		picks := o.Prop("LinkedObject").Picks()
		if len(picks) == 0 {
			return o
		}
		if picks[0].File != "" {
			return nil
		}
		steps := strings.Split(picks[0].Object+"."+picks[0].Path, ".")
		o = r.Doc.ByName[steps[len(steps)-2]]
	}
	return nil
}
