package merge

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// itemEdit gives a list's item the value to.Item, or removes it. The list is named
// by like, one state of it, and the item by which, one state of that.
type itemEdit struct {
	object string
	like   *document.Property
	which  *document.Element
	to     change.Unit
}

func (e itemEdit) sameList(other itemEdit) bool {
	return e.object == other.object && e.like.Name == other.like.Name && e.like.Value().Kind() == other.like.Value().Kind()
}

// setItems makes edits of one list, in turn.
func setItems(o *document.Object, edits ...itemEdit) {
	like := edits[0].like
	l, _ := change.ListOf(o, like)
	p := o.Prop(like.Name)
	if p.Value().Kind() != like.Value().Name {
		first := slices.IndexFunc(edits, func(e itemEdit) bool { return e.to.Item != nil })
		if first < 0 {
			return
		}
		like = edits[first].like
		p = like.WithValue(like.Value().WithKids(nil))
	}
	kids, places := slices.Clone(p.Value().Kids), map[string][]int{}
	for i, el := range kids {
		if el.Name == l.Item {
			places[el.Attr(l.Key)] = append(places[el.Attr(l.Key)], i)
		}
	}
	var sources []*document.Element
	for _, e := range edits {
		switch key := e.which.Attr(l.Key); {
		case e.to.Item == nil:
			for _, i := range places[key] {
				kids[i] = nil
			}
			delete(places, key)
			continue
		case len(places[key]) > 0:
			kids[places[key][0]] = e.to.Item
		default:
			kids, places[key] = append(kids, e.to.Item), []int{len(kids)}
		}
		sources = append(sources, e.to.First().Value())
	}
	value := p.Value().WithKids(slices.DeleteFunc(kids, func(el *document.Element) bool { return el == nil }))
	value = value.With(l.Count, strconv.Itoa(len(value.All(l.Item))))
	for _, source := range slices.Compact(sources) {
		value = withFilesOf(value, source)
	}
	o.Model = o.Model.With(p.Name, p.WithValue(value))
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
