package merge

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// setItem gives a list's item the value u.item, or removes it. The list is named
// by like, one state of it, and the item by which, one state of that.
func setItem(o *document.Object, like *document.Property, which *document.Element, u change.Unit) {
	l, _ := change.ListOf(o, like)
	p := o.Prop(like.Name)
	if p.Value().Kind() != like.Value().Name {
		if u.Item == nil {
			return
		}
		p = like.WithValue(like.Value().WithKids(nil))
	}
	kids := slices.DeleteFunc(slices.Clone(p.Value().Kids), func(el *document.Element) bool { return u.Item == nil && same(l, el, which) })
	if u.Item != nil {
		if i := slices.IndexFunc(kids, func(el *document.Element) bool { return same(l, el, which) }); i >= 0 {
			kids[i] = u.Item
		} else {
			kids = append(kids, u.Item)
		}
	}
	value := p.Value().WithKids(kids)
	value = value.With(l.Count, strconv.Itoa(len(value.All(l.Item))))
	if u.Item != nil {
		value = withFilesOf(value, u.First().Value())
	}
	o.Model = o.Model.With(p.Name, p.WithValue(value))
}

func same(l change.List, a, b *document.Element) bool {
	return a.Name == l.Item && a.Attr(l.Key) == b.Attr(l.Key)
}

// inOrderOf returns a list with its items in the order that they have in model; the rest go last.
func inOrderOf(l change.List, value, model *document.Element) *document.Element {
	rank := map[string]int{}
	for i, item := range model.Kids {
		rank[item.Attr(l.Key)] = i - len(model.Kids)
	}
	kids := slices.Clone(value.Kids)
	slices.SortStableFunc(kids, func(a, b *document.Element) int { return cmp.Compare(rank[a.Attr(l.Key)], rank[b.Attr(l.Key)]) })
	return value.WithKids(kids)
}

// setBindings replaces the expressions that set a unit with those from source.
func setBindings(o *document.Object, unitName string, bindings []*document.Element, source *document.Object) {
	p := cmp.Or(o.Prop(document.ExpressionsProperty), source.Prop(document.ExpressionsProperty))
	if p.Value() == nil {
		return
	}
	kids := slices.DeleteFunc(slices.Clone(p.Value().Kids), func(el *document.Element) bool {
		return el.Name == "Expression" && (o.Prop(document.ExpressionsProperty) == nil || change.UnitOf(o, document.BoundPath(el)[0]) == unitName)
	})
	value := p.Value().WithKids(append(kids, bindings...))
	value = value.With("count", strconv.Itoa(len(value.All("Expression"))))
	if len(bindings) > 0 {
		value = withFilesOf(value, source.Prop(document.ExpressionsProperty).Value())
	}
	o.Model = o.Model.With(document.ExpressionsProperty, p.WithValue(value))
}

// withFilesOf adds to a list of expressions or cells the links to other files that
// source's expressions need. A DocMap gives a file's name by its place among the links.
func withFilesOf(value, source *document.Element) *document.Element {
	have, want := value.Child("XLinks"), source.Child("XLinks")
	docs, links := have.All("DocMap"), have.All("XLink")
	before := len(links)
	for i, link := range want.All("XLink") {
		if slices.ContainsFunc(links, func(l *document.Element) bool {
			return l.Attr("file") == link.Attr("file") && l.Attr("name") == link.Attr("name")
		}) {
			continue
		}
		for _, doc := range want.All("DocMap") {
			known := slices.ContainsFunc(docs, func(d *document.Element) bool { return d.Attr("name") == doc.Attr("name") })
			if doc.Attr("index") == strconv.Itoa(i) && !known {
				docs = append(docs, doc.With("index", strconv.Itoa(len(links))))
			}
		}
		links = append(links, link)
	}
	if len(links) == before {
		return value
	}
	merged := document.NewElement("XLinks", "count", strconv.Itoa(len(links)), "docs", strconv.Itoa(len(docs))).WithKids(slices.Concat(docs, links))
	return value.WithChild(merged).With("xlink", "1")
}
