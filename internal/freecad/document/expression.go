package document

import (
	"iter"
	"strings"
	"unicode"
	"unicode/utf8"
)

// term is a path in an expression, such as Sketch.Constraints.width,
// <<My label>>.Length, Other#Box.Height, .Placement.Base or a bare alias.
type term struct {
	head       string // the first step; empty after a leading dot
	start, end int    // of head in the expression, with any brackets
	quoted     bool   // head is a <<label>>
	foreign    bool   // it is in another document
	rest       []string
	restAt     []int // where each of rest begins
}

// IsNameRune reports whether r may stand in a name.
func IsNameRune(r rune) bool {
	return r == '_' || r >= utf8.RuneSelf && !unicode.IsControl(r) || unicode.IsLetter(r) || unicode.IsDigit(r)
}

// IsName reports whether s may stand in an expression without quotes.
func IsName(s string) bool {
	return s != "" && utf8.ValidString(s) && !strings.ContainsFunc(s, func(r rune) bool { return !IsNameRune(r) })
}

// terms yields the paths in an expression. Units and constants come out as bare
// names, which match nothing in a document.
func terms(expression string) iter.Seq[term] {
	return func(yield func(term) bool) {
		s := scanner{text: expression}
		for s.pos < len(s.text) {
			if t, ok := s.term(); ok && !yield(t) {
				return
			}
		}
	}
}

type scanner struct {
	text string
	pos  int
}

func (s *scanner) accept(prefix string) bool {
	ok := strings.HasPrefix(s.text[s.pos:], prefix)
	if ok {
		s.pos += len(prefix)
	}
	return ok
}

// step reads a name, a cell's address such as $B$3, or a <<string>>.
func (s *scanner) step() (text string, quoted bool) {
	if s.accept("<<") {
		var b strings.Builder
		for s.pos < len(s.text) && !s.accept(">>") {
			if s.text[s.pos] == '\\' && s.pos+1 < len(s.text) {
				s.pos++
			}
			b.WriteByte(s.text[s.pos])
			s.pos++
		}
		return b.String(), true
	}
	start := s.pos
	if n := strings.IndexFunc(s.text[start:], func(r rune) bool { return !IsNameRune(r) && r != '$' }); n >= 0 {
		s.pos += n
	} else {
		s.pos = len(s.text)
	}
	return s.text[start:s.pos], false
}

// term reads a path, or else moves on by at least a byte.
func (s *scanner) term() (t term, ok bool) {
	t.start = s.pos
	t.head, t.quoted = s.step()
	if s.accept("#") {
		t.start, t.foreign = s.pos, true
		t.head, t.quoted = s.step()
	}
	t.end = s.pos
	for {
		if s.accept(".") {
			t.restAt = append(t.restAt, s.pos)
			step, _ := s.step()
			t.rest = append(t.rest, step)
			continue
		}
		index := s.pos
		if s.accept("[") {
			if n, quoted := s.step(); !quoted && IsNumber(n) && s.accept("]") {
				t.rest, t.restAt = append(t.rest, "["+n+"]"), append(t.restAt, index)
				continue
			}
		}
		s.pos = index // a computed index is an expression of its own
		break
	}
	if s.pos == t.start && !t.foreign {
		s.pos++
		return t, false
	}
	literal := t.quoted && len(t.rest) == 0 || !t.quoted && IsNumber(t.head)
	return t, !literal && !strings.HasPrefix(s.text[s.pos:], "(")
}

// IsNumber reports whether s begins with a digit.
func IsNumber(s string) bool { return s != "" && '0' <= s[0] && s[0] <= '9' }

// steps returns the whole path.
func (t term) steps() []string {
	if t.head == "" {
		return t.rest
	}
	return append([]string{t.head}, t.rest...)
}

// BoundPath returns the path of the property that an Expression element sets,
// such as [Placement Base x]. It is never empty.
func BoundPath(binding *Element) []string {
	for t := range terms(binding.path("path")) {
		if steps := t.steps(); len(steps) > 0 {
			return steps
		}
	}
	return []string{""}
}

// formula returns the attribute of el that holds an expression, if it has one.
func formula(el *Element) (attr, expression string) {
	switch el.Name {
	case "Expression":
		return "expression", el.path("expression")
	case "Cell":
		if content := el.Attr("content"); strings.HasPrefix(content, "=") {
			return "content", el.countPath(content)
		}
	}
	return "", ""
}
