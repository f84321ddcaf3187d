package document

import (
	"bytes"
	"html"
	"iter"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/meter"
)

// Element is an XML element. It is immutable; the With methods return copies.
// Reading methods accept nil, so that lookups can be chained.
//
// An element that was parsed keeps its source text. Most of a document is then
// compared as strings and written back byte for byte, which encoding/xml can do
// neither of, at a fraction of its cost.
type Element struct {
	Name string
	Tag  string // the attributes, as written
	Raw  string // the whole source; empty once anything in it has changed
	Kids []*Element

	meter *meter.Meter
}

// Meter returns the meter that e was read with, or nil.
func (e *Element) Meter() *meter.Meter {
	if e == nil {
		return nil
	}
	return e.meter
}

// NewElement returns an element with the given names and values, in turn, as its attributes.
func NewElement(name string, attrs ...string) *Element {
	e := &Element{Name: name}
	for pair := range slices.Chunk(attrs, 2) {
		e = e.With(pair[0], pair[1])
	}
	return e
}

// Attrs yields each attribute's name and its value, still escaped.
func (e *Element) Attrs() iter.Seq2[string, string] {
	return func(yield func(string, string) bool) {
		e.meter.Step(30 + len(e.Tag)/2)
		for rest := e.Tag; ; {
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

// Lookup returns an attribute's value, and whether there is one.
func (e *Element) Lookup(name string) (string, bool) {
	if e != nil {
		for n, value := range e.Attrs() {
			if n == name {
				e.meter.Scratch(4 * len(value)) // for the copies that its reader makes
				return Unescape(value), true
			}
		}
	}
	return "", false
}

// Attr returns an attribute's value, or "".
func (e *Element) Attr(name string) string {
	value, _ := e.Lookup(name)
	return value
}

// Unescape replaces the entities in XML text.
func Unescape(s string) string {
	if strings.IndexByte(s, '&') < 0 {
		return s
	}
	return html.UnescapeString(s)
}

var escaper = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", `"`, "&quot;", "'", "&apos;", "\n", "&#10;", "\r", "&#13;", "\t", "&#9;")

// Children returns the elements directly inside e.
func (e *Element) Children() []*Element {
	if e == nil {
		return nil
	}
	e.meter.Step(5 + 2*len(e.Kids))
	return e.Kids
}

// Child returns the first child of a name, or nil.
func (e *Element) Child(name string) *Element {
	for _, kid := range e.Children() {
		if kid.Name == name {
			return kid
		}
	}
	return nil
}

// All returns the children of a name.
func (e *Element) All(name string) (found []*Element) {
	for _, kid := range e.Children() {
		if kid.Name == name {
			found = append(found, kid)
		}
	}
	return found
}

// Text returns what a parsed element with no children holds between its tags.
func (e *Element) Text() string {
	start, end := 1+len(e.Name)+len(e.Tag)+1, strings.LastIndexByte(e.Raw, '<')
	if len(e.Kids) > 0 || end < start {
		return ""
	}
	return strings.TrimSpace(e.Raw[start:end])
}

// Walk visits e and everything in it, in document order.
func (e *Element) Walk(visit func(*Element)) {
	if e != nil {
		e.meter.Step(20)
		visit(e)
		for _, kid := range e.Kids {
			kid.Walk(visit)
		}
	}
}

// With returns e with an attribute set.
func (e *Element) With(name, value string) *Element {
	if old, has := e.Lookup(name); has && old == value {
		return e
	}
	return e.retag(name, " "+name+`="`+escaper.Replace(value)+`"`)
}

// Without returns e with an attribute removed.
func (e *Element) Without(name string) *Element {
	if _, has := e.Lookup(name); !has {
		return e
	}
	return e.retag(name, "")
}

func (e *Element) retag(name, replacement string) *Element {
	before, after := e.Tag, ""
	for rest := e.Tag; rest != ""; {
		n, _, next := nextAttr(rest)
		if n == name {
			before, after = e.Tag[:len(e.Tag)-len(rest)], next
			break
		}
		rest = next
	}
	text := e.Text()
	e.meter.Keep(elementCost + len(before) + len(replacement) + len(after) + len(text))
	changed := &Element{Name: e.Name, Tag: before + replacement + after, Kids: e.Kids, meter: e.meter}
	if text != "" {
		changed.Raw = "<" + e.Name + changed.Tag + ">" + text + "</" + e.Name + ">"
	}
	return changed
}

// WithKids returns e with other children.
func (e *Element) WithKids(kids []*Element) *Element {
	e.meter.Step(20 + 10*len(kids))
	if slices.Equal(kids, e.Kids) {
		return e
	}
	e.meter.Keep(elementCost)
	return &Element{Name: e.Name, Tag: e.Tag, Kids: kids, meter: e.meter}
}

// WithChild returns e with kid in place of its child of the same name. A new child goes first.
func (e *Element) WithChild(kid *Element) *Element {
	kids := slices.Clone(e.Kids)
	if i := slices.Index(kids, e.Child(kid.Name)); i >= 0 {
		kids[i] = kid
	} else {
		kids = slices.Insert(kids, 0, kid)
	}
	return e.WithKids(kids)
}

// Rewrite returns e with change applied to everything in it, parents first.
// An element for which change returns nil is dropped.
func (e *Element) Rewrite(change func(*Element) *Element) *Element {
	if e = change(e); e == nil || len(e.Kids) == 0 {
		return e
	}
	kids := make([]*Element, 0, len(e.Kids))
	for _, kid := range e.Kids {
		if kid = kid.Rewrite(change); kid != nil {
			kids = append(kids, kid)
		}
	}
	return e.WithKids(kids)
}

// XML returns e as a file would have it.
func (e *Element) XML() string {
	var b bytes.Buffer
	e.write(&b, 0)
	return b.String()
}

func (e *Element) write(b *bytes.Buffer, depth int) {
	const indent = "                                "
	margin := indent[:min(4*depth, len(indent))]
	put := func(parts ...string) {
		for _, part := range parts {
			b.WriteString(part)
		}
	}
	switch {
	case e.Raw != "":
		put(margin, e.Raw, "\n")
	case len(e.Kids) == 0 && !e.counts():
		put(margin, "<", e.Name, e.Tag, "/>\n")
	default:
		put(margin, "<", e.Name, e.Tag, ">\n")
		for _, kid := range e.Kids {
			kid.write(b, depth+1)
		}
		put(margin, "</", e.Name, ">\n")
	}
}

// size returns at least the number of bytes that write writes.
func (e *Element) size(depth int) int {
	n := 4*depth + 1
	if e.Raw != "" {
		return n + len(e.Raw)
	}
	n = 2*(n+len(e.Name)) + len(e.Tag) + len("<></>")
	for _, kid := range e.Kids {
		n += kid.size(depth + 1)
	}
	return n
}

// path returns an attribute that is about to be cut into steps or terms.
func (e *Element) path(attr string) string { return e.countPath(e.Attr(attr)) }

func (e *Element) countPath(path string) string {
	e.Meter().Scratch(pathCost * len(path))
	e.Meter().Step(60 * len(path))
	return path
}

// counts reports whether e is a list. FreeCAD's reader waits for a list's end
// tag, and would run on through the file if an empty one closed itself.
func (e *Element) counts() bool { return e.Attr("count") != "" || e.Attr("Count") != "" }

// Source returns e as it was read, or "" for nil or a changed element.
func (e *Element) Source() string {
	if e == nil {
		return ""
	}
	return e.Raw
}

// Kind returns e's name, or "" for nil.
func (e *Element) Kind() string {
	if e == nil {
		return ""
	}
	return e.Name
}

// FloatAttr returns an attribute as a number, or 0.
func FloatAttr(el *Element, name string) float64 {
	x, _ := strconv.ParseFloat(el.Attr(name), 64)
	return x
}

// Near reports whether two numbers agree within a tolerance, which grows with numbers above 1,000.
func Near(x, y, tolerance float64) bool {
	return x == y || math.Abs(x-y) <= tolerance*max(1, math.Abs(x)/1000)
}

// Tolerance is how far apart two numbers may be and still be the same. Saving
// changes their last digits.
const Tolerance = 1e-9
