package document

import (
	"archive/zip"
	"bytes"
	"io"
)

// ParseElement reads one XML element.
func ParseElement(source string) (*Element, error) { return parseXML(nil, source) }

// NewProperty returns the property that el spells, which belongs to no file.
func NewProperty(el *Element) *Property {
	return &Property{Name: el.Attr("name"), Kind: el.Attr("type"), El: el, Archive: &archive{}}
}

// WithEntry returns p with a value that names a new entry, which holds content.
func (p *Property) WithEntry(content string) *Property {
	// A zip in memory takes every write, and reads back.
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	entry, _ := w.Create(p.Name)
	_, _ = io.WriteString(entry, content)
	_ = w.Close()
	p.Meter().Keep(b.Cap() + 8<<10)
	p.Meter().Step(200_000 + 20*len(content))
	r, _ := zip.NewReader(bytes.NewReader(b.Bytes()), int64(b.Len()))
	changed := *p.WithValue(p.Value().With("file", p.Name))
	changed.Archive = &archive{entries: map[string]*zip.File{p.Name: r.File[0]}, meter: p.Meter()}
	return &changed
}
