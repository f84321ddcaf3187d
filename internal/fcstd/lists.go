package fcstd

import (
	"cmp"
	"slices"
	"strconv"
)

// setItem gives a list's item the value u.item, or removes it. The list is named
// by like, one state of it, and the item by which, one state of that.
func (o *object) setItem(like *property, which *element, u unit) {
	l, _ := o.list(like)
	p := o.prop(like.name)
	if p.value().kind() != like.value().name {
		if u.item == nil {
			return
		}
		p = like.withValue(like.value().withKids(nil))
	}
	kids := slices.DeleteFunc(slices.Clone(p.value().kids), func(el *element) bool { return u.item == nil && l.same(el, which) })
	if u.item != nil {
		if i := slices.IndexFunc(kids, func(el *element) bool { return l.same(el, which) }); i >= 0 {
			kids[i] = u.item
		} else {
			kids = append(kids, u.item)
		}
	}
	value := p.value().withKids(kids)
	value = value.with(l.count, strconv.Itoa(len(value.all(l.item))))
	if u.item != nil {
		value = withFilesOf(value, u.first().value())
	}
	o.model = o.model.with(p.name, p.withValue(value))
}

func (l list) same(a, b *element) bool { return a.name == l.item && a.attr(l.key) == b.attr(l.key) }

// inOrderOf returns a list with its items in the order that they have in model; the rest go last.
func (l list) inOrderOf(value, model *element) *element {
	rank := map[string]int{}
	for i, item := range model.kids {
		rank[item.attr(l.key)] = i - len(model.kids)
	}
	kids := slices.Clone(value.kids)
	slices.SortStableFunc(kids, func(a, b *element) int { return cmp.Compare(rank[a.attr(l.key)], rank[b.attr(l.key)]) })
	return value.withKids(kids)
}

// setBindings replaces the expressions that set a unit with those from source.
func (o *object) setBindings(unitName string, bindings []*element, source *object) {
	p := cmp.Or(o.prop(expressionsProperty), source.prop(expressionsProperty))
	if p.value() == nil {
		return
	}
	kids := slices.DeleteFunc(slices.Clone(p.value().kids), func(el *element) bool {
		return el.name == "Expression" && (o.prop(expressionsProperty) == nil || o.unitOf(boundPath(el)[0]) == unitName)
	})
	value := p.value().withKids(append(kids, bindings...))
	value = value.with("count", strconv.Itoa(len(value.all("Expression"))))
	if len(bindings) > 0 {
		value = withFilesOf(value, source.prop(expressionsProperty).value())
	}
	o.model = o.model.with(expressionsProperty, p.withValue(value))
}

// withFilesOf adds to a list of expressions or cells the links to other files that
// source's expressions need. A DocMap gives a file's name by its place among the links.
func withFilesOf(value, source *element) *element {
	have, want := value.child("XLinks"), source.child("XLinks")
	docs, links := have.all("DocMap"), have.all("XLink")
	before := len(links)
	for i, link := range want.all("XLink") {
		if slices.ContainsFunc(links, func(l *element) bool {
			return l.attr("file") == link.attr("file") && l.attr("name") == link.attr("name")
		}) {
			continue
		}
		for _, doc := range want.all("DocMap") {
			known := slices.ContainsFunc(docs, func(d *element) bool { return d.attr("name") == doc.attr("name") })
			if doc.attr("index") == strconv.Itoa(i) && !known {
				docs = append(docs, doc.with("index", strconv.Itoa(len(links))))
			}
		}
		links = append(links, link)
	}
	if len(links) == before {
		return value
	}
	merged := newElement("XLinks", "count", strconv.Itoa(len(links)), "docs", strconv.Itoa(len(docs))).withKids(slices.Concat(docs, links))
	return value.withChild(merged).with("xlink", "1")
}
