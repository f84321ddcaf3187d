package document

import (
	"errors"
	"fmt"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/meter"
)

// parser builds elements that point into its source. It knows no DTDs, and so no
// entities that could expand or reach outside.
type parser struct {
	src   string
	pos   int
	count int
	meter *meter.Meter

	slab    []Element  // elements are allocated many at a time,
	kidSlab []*Element // and so are lists of children
	open    []*Element // the children so far of every open element
}

func parseXML(m *meter.Meter, src string) (*Element, error) {
	p := &parser{src: src, meter: m}
	err := p.content(0)
	switch {
	case err != nil:
		return nil, fmt.Errorf("line %d: %w", 1+strings.Count(src[:min(p.pos, len(src))], "\n"), err)
	case p.pos < len(src) || len(p.open) != 1:
		return nil, errors.New("it is not one XML element")
	}
	return p.open[0], nil
}

// content reads elements up to an end tag or the end of the source.
func (p *parser) content(depth int) error {
	for {
		i := strings.IndexByte(p.src[p.pos:], '<')
		if i < 0 || p.pos+i+1 == len(p.src) {
			p.pos = len(p.src)
			return nil
		}
		p.pos += i
		var err error
		switch p.src[p.pos+1] {
		case '/':
			return nil
		case '?', '!':
			p.meter.Step(30)
			err = p.skipMarkup()
		default:
			err = p.element(depth)
		}
		if err != nil {
			return err
		}
	}
}

func (p *parser) skipMarkup() error {
	for _, kind := range [][2]string{{"<?", "?>"}, {"<!--", "-->"}, {"<![CDATA[", "]]>"}} {
		if rest, ok := strings.CutPrefix(p.src[p.pos:], kind[0]); ok {
			if _, after, ok := strings.Cut(rest, kind[1]); ok {
				p.pos = len(p.src) - len(after)
				return nil
			}
			return fmt.Errorf("%s is never closed", kind[0])
		}
	}
	return errors.New("it has a DTD, which FreeCAD does not write")
}

func (p *parser) element(depth int) error {
	if p.count++; p.count > maxElements {
		return fmt.Errorf("it has more than %d elements", maxElements)
	}
	if depth >= maxDepth {
		return fmt.Errorf("it is nested more than %d deep", maxDepth)
	}
	start := p.pos
	end := tagEnd(p.src[start:])
	if end < 0 {
		return errors.New("it ends inside a tag")
	}
	tag, closed := strings.CutSuffix(p.src[start+1:start+end], "/")
	split := 0
	for split < len(tag) && tag[split] > ' ' {
		split++
	}
	if len(tag) > 4*maxAttrs && hasTooManyAttrs(tag[split:]) {
		return fmt.Errorf("<%.40s> has more than %d attributes", tag[:split], maxAttrs)
	}
	if len(p.slab) == 0 {
		n := min(4096, 16+(len(p.src)-start)/64)
		p.meter.Keep(elementCost * n)
		p.meter.Step(100 * n)
		p.slab = make([]Element, n)
	}
	e := &p.slab[0]
	e.meter = p.meter
	p.slab, e.Name, e.Tag, p.pos = p.slab[1:], tag[:split], tag[split:], start+end+1

	if !closed {
		first := len(p.open)
		if err := p.content(depth + 1); err != nil {
			return err
		}
		rest := p.src[p.pos:]
		end := strings.IndexByte(rest, '>')
		if end < 2 || strings.TrimSpace(rest[2:end]) != e.Name {
			return fmt.Errorf("<%.40s> is not closed", e.Name)
		}
		p.pos += end + 1
		e.Kids, p.open = p.keep(p.open[first:]), p.open[:first]
	}
	e.Raw, p.open = p.src[start:p.pos], append(p.open, e)
	return nil
}

func hasTooManyAttrs(tag string) bool {
	for range maxAttrs + 1 {
		var name string
		if name, _, tag = nextAttr(tag); name == "" {
			return false
		}
	}
	return true
}

func (p *parser) keep(kids []*Element) []*Element {
	if len(p.kidSlab) < len(kids) {
		p.kidSlab = make([]*Element, len(kids)+512)
	}
	n := copy(p.kidSlab, kids)
	kids, p.kidSlab = p.kidSlab[:n:n], p.kidSlab[n:]
	return kids
}

// tagEnd returns the index of the > that ends the tag at the start of s, or -1.
func tagEnd(s string) int {
	// Nearly always it is the first, and the quotes before it pair up.
	end := strings.IndexByte(s, '>')
	if end < 0 || strings.Count(s[:end], `"`)%2 == 0 && strings.IndexByte(s[:end], '\'') < 0 {
		return end
	}
	var quote byte
	for i := range len(s) {
		switch c := s[i]; {
		case c == quote:
			quote = 0
		case quote != 0:
		case c == '"', c == '\'':
			quote = c
		case c == '>':
			return i
		}
	}
	return -1
}
