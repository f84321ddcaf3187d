package document

import (
	"archive/zip"
	"errors"
	"io"
	"strings"
)

// Draft is a document's XML, for changes that leave its other entries as they are.
type Draft struct {
	Model, View *Element // View is nil if it was saved without a window
	source      *Document
}

// Draft returns d's XML as it was read.
func (d *Document) Draft() Draft { return Draft{d.root, d.ViewRoot, d} }

// Changed reports whether the draft differs from its document.
func (d Draft) Changed() bool { return d.Model != d.source.root || d.View != d.source.ViewRoot }

// Write writes the file with the draft's XML. The same draft always gives the same bytes.
func (d Draft) Write(w io.Writer) error {
	p, mark := packer{zip: zip.NewWriter(w), host: d.source.Archive}, ""
	if d.source.IsMerged {
		mark = mergedMark + "\n"
	}
	if err := p.putXML(modelEntry, d.Model, mark); err != nil {
		return err
	}
	for _, f := range p.host.zip.File {
		switch {
		case f.Name == modelEntry, strings.HasSuffix(f.Name, "/"):
		case f.Name == viewEntry && d.View != d.source.ViewRoot:
			if err := errors.Join(p.flush(), p.putXML(viewEntry, d.View, "")); err != nil {
				return err
			}
		default:
			p.queue = append(p.queue, entry{f.Name, f})
		}
	}
	return errors.Join(p.flush(), p.zip.Close())
}

// Quoted returns a label as an expression has it.
func Quoted(label string) string { return "<<" + labelEscaper.Replace(label) + ">>" }

// WithDocuments returns e with other documents in its expression or formula, if it has one. For each name#
// and <<label>>#, change returns the text to stand before the #, or "" to leave it.
func (e *Element) WithDocuments(change func(name string, isLabel bool) string) *Element {
	attr, expression := formula(e)
	if !strings.Contains(expression, "#") {
		return e
	}
	var b strings.Builder
	var done int
	for s := (scanner{text: expression}); s.pos < len(s.text); {
		start := s.pos
		name, quoted := s.step()
		if s.pos == start {
			s.pos++
		} else if strings.HasPrefix(strings.TrimLeft(s.text[s.pos:], " "), "#") {
			if other := change(name, quoted); other != "" {
				b.WriteString(expression[done:start] + other)
				e.meter.Scratch(4 * b.Len())
				done = s.pos
			}
		}
	}
	return e.With(attr, b.String()+expression[done:])
}
