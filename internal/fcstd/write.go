package fcstd

import (
	"archive/zip"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"path"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/klauspost/compress/flate"
)

// Write writes the merged file. The same merge always gives the same bytes.
func (r *Result) Write(w io.Writer) error {
	d := r.doc
	switch {
	case d == nil:
		return errors.New("the merge has conflicts")
	case r.verbatim:
		_, err := io.Copy(w, io.NewSectionReader(d.archive.source, 0, d.archive.source.Size()))
		return err
	}

	p := packer{zip: zip.NewWriter(w), host: d.archive, taken: map[string]bool{}, replaced: map[*zip.File]string{}}
	for name, moved := range r.moved {
		if moved {
			if err := p.relocate(d.byName[name]); err != nil {
				return err
			}
		}
	}
	// FreeCAD reads the entries in one pass, in the order in which they are named.
	// One that is out of order is skipped, and its shape loads empty with no error.
	if err := p.putXML(modelEntry, p.model(d), mergedMark+"\n"); err != nil {
		return err
	}
	var thumbnails []entry
	for _, f := range d.unclaimed() {
		if strings.HasPrefix(f.Name, "thumbnails/") {
			thumbnails = append(thumbnails, entry{f.Name, f})
		} else {
			p.queue = append(p.queue, entry{f.Name, f})
		}
	}
	if err := p.flush(); err != nil {
		return err
	}
	if p.queue = thumbnails; d.viewRoot != nil {
		if err := p.putXML(viewEntry, p.view(d), ""); err != nil {
			return err
		}
	}
	return errors.Join(p.flush(), p.zip.Close())
}

type entry struct {
	name   string
	source *zip.File
}

// packer writes a document whose properties come from several archives.
type packer struct {
	zip      *zip.Writer
	host     *archive // whose entries keep their names
	taken    map[string]bool
	queue    []entry
	replaced map[*zip.File]string
}

func (p *packer) relocate(o *object) error {
	shape, placement := o.prop("Shape"), o.prop("Placement").value()
	if shape == nil || placement == nil || shape.entry(shape.value()) == nil || shape.archive == o.prop("Placement").archive {
		return nil
	}
	source := shape.entry(shape.value())
	text, err := load(source)
	if err != nil {
		return err
	}
	moved, ok := relocate(text, placement)
	if !ok && o.storesShape(shape) {
		return fmt.Errorf("%s was moved, and its shape is stored in a form that cannot be", o.name)
	}
	if !ok {
		moved = "" // a recompute makes it again
	}
	p.replaced[source] = moved
	return nil
}

// claim queues the entries that a property names, and returns it under their new names.
func (p *packer) claim(prop *property) *property {
	if !prop.mayHaveEntries() {
		return prop
	}
	return prop.withElement(prop.el.rewrite(func(el *element) *element {
		source := prop.entry(el)
		if source == nil {
			return el
		}
		name := source.Name
		ext := path.Ext(name)
		for n := 1; p.taken[name] || p.host.entries[name] != nil && p.host.entries[name] != source; n++ {
			name = fmt.Sprintf("%s_%d%s", strings.TrimSuffix(source.Name, ext), n, ext)
		}
		p.taken[name], p.queue = true, append(p.queue, entry{name, source})
		return el.with("file", name)
	}))
}

func (p *packer) model(d *Document) *element {
	for _, el := range d.root.kids {
		if el.name != "Properties" && el.name != "Objects" && el.name != "ObjectData" {
			p.claim(&property{el: el, archive: d.archive}) // the table of lasting names
		}
	}
	root := d.self.model.mapped(p.claim).element()
	var deps, decls, data []*element
	for _, o := range d.objects {
		decls, data = append(decls, o.decl), append(data, o.model.mapped(p.claim).element())
		if root.child("Objects").attr("Dependencies") != "" {
			list := cmp.Or(o.deps, unionDeps(o.name, nil))
			kids := slices.DeleteFunc(slices.Clone(list.kids), func(dep *element) bool { return d.byName[dep.attr("Name")] == nil && dep.attr("Name") != "" })
			deps = append(deps, list.withKids(kids).with("Count", strconv.Itoa(len(kids))))
		}
	}
	count := strconv.Itoa(len(d.objects))
	return root.withChild(root.child("Objects").withKids(append(deps, decls...)).with("Count", count)).
		withChild(root.child("ObjectData").withKids(data).with("Count", count))
}

func (p *packer) view(d *Document) *element {
	var views []*element
	for _, o := range d.objects {
		if o.view.el != nil {
			views = append(views, o.view.mapped(p.claim).element())
		}
	}
	return d.viewRoot.withChild(newElement("ViewProviderData", "Count", strconv.Itoa(len(views))).withKids(views))
}

func (p *packer) putXML(name string, root *element, comment string) error {
	var b bytes.Buffer
	b.Grow(int(p.host.entries[modelEntry].UncompressedSize64) + 4096)
	b.WriteString("<?xml version='1.0' encoding='utf-8'?>\n" + comment)
	root.write(&b, 0)
	return p.put(name, b.Bytes())
}

var deflaters = sync.Pool{New: func() any {
	w, _ := flate.NewWriter(nil, 2) // the level is valid
	return w
}}

// header returns one with the sizes up front: FreeCAD does not read a zip's directory.
func header(name string, method uint16, crc uint32, packed, size uint64) *zip.FileHeader {
	const utf8Names, newYear1980 = 0x800, 1<<5 | 1
	return &zip.FileHeader{
		Name: name, Method: method, CRC32: crc, CompressedSize64: packed, UncompressedSize64: size,
		ReaderVersion: 20, CreatorVersion: 20, Flags: utf8Names, ModifiedDate: newYear1980, //nolint:staticcheck // Modified would add an extra field
	}
}

func (p *packer) put(name string, content []byte) error {
	var packed bytes.Buffer
	deflater := deflaters.Get().(*flate.Writer)
	defer deflaters.Put(deflater)
	deflater.Reset(&packed)
	_, _ = deflater.Write(content) // into a Buffer, which takes every write
	_ = deflater.Close()
	w, err := p.zip.CreateRaw(header(name, zip.Deflate, crc32.ChecksumIEEE(content), uint64(packed.Len()), uint64(len(content))))
	if err == nil {
		_, err = packed.WriteTo(w)
	}
	return err
}

// flush copies the queued entries, still compressed.
func (p *packer) flush() error {
	buffer := make([]byte, 32<<10)
	for _, e := range p.queue {
		if text, replaced := p.replaced[e.source]; replaced {
			if err := p.put(e.name, []byte(text)); err != nil {
				return err
			}
			continue
		}
		f := e.source
		r, err := f.OpenRaw()
		if err != nil {
			return fmt.Errorf("%s is damaged: %w", f.Name, err)
		}
		w, err := p.zip.CreateRaw(header(e.name, f.Method, f.CRC32, f.CompressedSize64, f.UncompressedSize64))
		if err != nil {
			return err
		}
		if n, err := io.CopyBuffer(w, r, buffer); err != nil || uint64(n) != f.CompressedSize64 {
			return errors.Join(fmt.Errorf("%s could not be copied whole", f.Name), err)
		}
	}
	p.queue = nil
	return nil
}

// unclaimed returns the entries that nothing in d names.
func (d *Document) unclaimed() (entries []*zip.File) {
	claimed := map[string]bool{modelEntry: true, viewEntry: true}
	for _, root := range []*element{d.root, d.viewRoot} {
		// Searching the source is many times quicker than walking the tree.
		for rest, found := root.source(), true; found; {
			var name string
			if _, rest, found = strings.Cut(rest, `file="`); found {
				name, _, _ = strings.Cut(rest, `"`)
				claimed[unescape(name)] = true
			}
		}
	}
	for _, f := range d.archive.zip.File {
		if !claimed[f.Name] && !strings.HasSuffix(f.Name, "/") {
			entries = append(entries, f)
		}
	}
	return entries
}
