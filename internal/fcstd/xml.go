package fcstd

import (
	"bytes"
	"html"
	"iter"
	"slices"
	"strings"
)

// element is an XML element. It is immutable; the with methods return copies.
// Reading methods accept nil, so that lookups can be chained.
//
// An element that was parsed keeps its source text. Most of a document is then
// compared as strings and written back byte for byte, which encoding/xml can do
// neither of, at a fraction of its cost.
type element struct {
	name string
	tag  string // the attributes, as written
	raw  string // the whole source; empty once anything in it has changed
	kids []*element
}

func newElement(name string, attrs ...string) *element {
	e := &element{name: name}
	for pair := range slices.Chunk(attrs, 2) {
		e = e.with(pair[0], pair[1])
	}
	return e
}

// attrs yields each attribute's name and its value, still escaped.
func (e *element) attrs() iter.Seq2[string, string] {
	return func(yield func(string, string) bool) {
		for rest := e.tag; ; {
			var name, value string
			if name, value, rest = nextAttr(rest); name == "" || !yield(name, value) {
				return
			}
		}
	}
}

func nextAttr(tag string) (name, value, rest string) {
	eq := strings.IndexByte(tag, '=')
	if eq < 0 {
		return "", "", ""
	}
	open := eq + 1
	for open < len(tag) && tag[open] <= ' ' {
		open++
	}
	if open == len(tag) {
		return "", "", ""
	}
	length := strings.IndexByte(tag[open+1:], tag[open])
	if length < 0 {
		return "", "", ""
	}
	return strings.TrimSpace(tag[:eq]), tag[open+1 : open+1+length], tag[open+2+length:]
}

func (e *element) lookup(name string) (string, bool) {
	if e != nil {
		for n, value := range e.attrs() {
			if n == name {
				return unescape(value), true
			}
		}
	}
	return "", false
}

func (e *element) attr(name string) string {
	value, _ := e.lookup(name)
	return value
}

func unescape(s string) string {
	if strings.IndexByte(s, '&') < 0 {
		return s
	}
	return html.UnescapeString(s)
}

var escaper = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", `"`, "&quot;", "'", "&apos;", "\n", "&#10;", "\r", "&#13;", "\t", "&#9;")

func (e *element) children() []*element {
	if e == nil {
		return nil
	}
	return e.kids
}

func (e *element) child(name string) *element {
	for _, kid := range e.children() {
		if kid.name == name {
			return kid
		}
	}
	return nil
}

func (e *element) all(name string) (found []*element) {
	for _, kid := range e.children() {
		if kid.name == name {
			found = append(found, kid)
		}
	}
	return found
}

// text returns what a parsed element with no children holds between its tags.
func (e *element) text() string {
	start, end := 1+len(e.name)+len(e.tag)+1, strings.LastIndexByte(e.raw, '<')
	if len(e.kids) > 0 || end < start {
		return ""
	}
	return strings.TrimSpace(e.raw[start:end])
}

// walk visits e and everything in it, in document order.
func (e *element) walk(visit func(*element)) {
	if e != nil {
		visit(e)
		for _, kid := range e.kids {
			kid.walk(visit)
		}
	}
}

// with returns e with an attribute set.
func (e *element) with(name, value string) *element {
	if old, has := e.lookup(name); has && old == value {
		return e
	}
	return e.retag(name, " "+name+`="`+escaper.Replace(value)+`"`)
}

// without returns e with an attribute removed.
func (e *element) without(name string) *element {
	if _, has := e.lookup(name); !has {
		return e
	}
	return e.retag(name, "")
}

func (e *element) retag(name, replacement string) *element {
	before, after := e.tag, ""
	for rest := e.tag; rest != ""; {
		n, _, next := nextAttr(rest)
		if n == name {
			before, after = e.tag[:len(e.tag)-len(rest)], next
			break
		}
		rest = next
	}
	changed := &element{name: e.name, tag: before + replacement + after, kids: e.kids}
	if text := e.text(); text != "" {
		changed.raw = "<" + e.name + changed.tag + ">" + text + "</" + e.name + ">"
	}
	return changed
}

// withKids returns e with other children.
func (e *element) withKids(kids []*element) *element {
	if slices.Equal(kids, e.kids) {
		return e
	}
	return &element{name: e.name, tag: e.tag, kids: kids}
}

// withChild returns e with kid in place of its child of the same name. A new child goes first.
func (e *element) withChild(kid *element) *element {
	kids := slices.Clone(e.kids)
	if i := slices.Index(kids, e.child(kid.name)); i >= 0 {
		kids[i] = kid
	} else {
		kids = slices.Insert(kids, 0, kid)
	}
	return e.withKids(kids)
}

// rewrite returns e with change applied to everything in it, parents first.
// An element for which change returns nil is dropped.
func (e *element) rewrite(change func(*element) *element) *element {
	if e = change(e); e == nil || len(e.kids) == 0 {
		return e
	}
	kids := make([]*element, 0, len(e.kids))
	for _, kid := range e.kids {
		if kid = kid.rewrite(change); kid != nil {
			kids = append(kids, kid)
		}
	}
	return e.withKids(kids)
}

func (e *element) write(b *bytes.Buffer, depth int) {
	const indent = "                                "
	margin := indent[:min(4*depth, len(indent))]
	put := func(parts ...string) {
		for _, part := range parts {
			b.WriteString(part)
		}
	}
	switch {
	case e.raw != "":
		put(margin, e.raw, "\n")
	case len(e.kids) == 0 && !e.counts():
		put(margin, "<", e.name, e.tag, "/>\n")
	default:
		put(margin, "<", e.name, e.tag, ">\n")
		for _, kid := range e.kids {
			kid.write(b, depth+1)
		}
		put(margin, "</", e.name, ">\n")
	}
}

// counts reports whether e is a list. FreeCAD's reader waits for a list's end
// tag, and would run on through the file if an empty one closed itself.
func (e *element) counts() bool { return e.attr("count") != "" || e.attr("Count") != "" }

// source returns e as it was read, or "" for nil or a changed element.
func (e *element) source() string {
	if e == nil {
		return ""
	}
	return e.raw
}

// kind returns e's name, or "" for nil.
func (e *element) kind() string {
	if e == nil {
		return ""
	}
	return e.name
}
