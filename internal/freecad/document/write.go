package document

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

// WriteSource writes the file that d was read from.
func (d *Document) WriteSource(w io.Writer) error {
	_, err := io.Copy(w, io.NewSectionReader(d.Archive.source, 0, d.Archive.source.Size()))
	return err
}

// WriteMerged writes d with the mark of a merge, with other content for the entries in
// replaced, and with the extra entries last. The same document always gives the same bytes.
func (d *Document) WriteMerged(w io.Writer, replaced map[*zip.File]string, extra ...*zip.File) error {
	p := packer{zip: zip.NewWriter(w), host: d.Archive, taken: map[string]bool{}, copies: map[string]int{}, replaced: replaced}
	// FreeCAD reads the entries in one pass, in the order in which they are named.
	// One that is out of order is skipped, and its shape loads empty with no error.
	if err := p.putXML(modelEntry, p.model(d), mergedMark+"\n"); err != nil {
		return err
	}
	if err := p.flush(); err != nil {
		return err
	}
	if d.ViewRoot != nil {
		view := p.view(d)
		if thumbnail := d.Archive.entries[thumbnailEntry]; thumbnail != nil {
			p.queue = slices.Insert(p.queue, 0, entry{thumbnailEntry, thumbnail})
		}
		if err := p.putXML(viewEntry, view, ""); err != nil {
			return err
		}
	}
	for _, f := range extra {
		if !p.taken[f.Name] {
			p.queue = append(p.queue, entry{f.Name, f})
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
	copies   map[string]int // the last number that was tried after each name
	queue    []entry
	replaced map[*zip.File]string
}

// claim queues the entries that a property names, and returns it under their new names.
func (p *packer) claim(prop *Property) *Property {
	if !prop.MayHaveEntries() {
		return prop
	}
	return prop.WithElement(prop.El.Rewrite(func(el *Element) *Element {
		source := prop.Entry(el)
		if source == nil {
			return el
		}
		name := source.Name
		ext := path.Ext(name)
		for p.taken[name] || p.host.entries[name] != nil && p.host.entries[name] != source {
			p.copies[source.Name]++
			name = fmt.Sprintf("%s_%d%s", strings.TrimSuffix(source.Name, ext), p.copies[source.Name], ext)
		}
		p.host.meter.Keep(512 + len(name))
		p.host.meter.Step(10 * int(min(source.CompressedSize64, maxUnpacked))) // many properties may name one entry, and each gets a copy
		p.taken[name], p.queue = true, append(p.queue, entry{name, source})
		return el.With("file", name)
	}))
}

func (p *packer) model(d *Document) *Element {
	for _, el := range d.root.Kids {
		if el.Name != "Properties" && el.Name != "Objects" && el.Name != "ObjectData" {
			p.claim(&Property{El: el, Archive: d.Archive}) // the table of lasting names
		}
	}
	root := d.Self.Model.Mapped(p.claim).element()
	listsDeps := root.Child("Objects").Attr("Dependencies") != ""
	var deps, decls, data []*Element
	for _, o := range d.Objects {
		decls, data = append(decls, o.Decl), append(data, o.Model.Mapped(p.claim).element())
		if listsDeps {
			list := cmp.Or(o.Deps, NewElement("ObjectDeps", "Name", o.Name, "Count", "0"))
			kids := slices.DeleteFunc(slices.Clone(list.Kids), func(dep *Element) bool { return d.ByName[dep.Attr("Name")] == nil && dep.Attr("Name") != "" })
			deps = append(deps, list.WithKids(kids).With("Count", strconv.Itoa(len(kids))))
		}
	}
	count := strconv.Itoa(len(d.Objects))
	return root.WithChild(root.Child("Objects").WithKids(append(deps, decls...)).With("Count", count)).
		WithChild(root.Child("ObjectData").WithKids(data).With("Count", count))
}

func (p *packer) view(d *Document) *Element {
	var views []*Element
	for _, o := range d.Objects {
		if o.View.El != nil {
			views = append(views, o.View.Mapped(p.claim).element())
		}
	}
	return d.ViewRoot.WithChild(NewElement("ViewProviderData", "Count", strconv.Itoa(len(views))).WithKids(views))
}

func (p *packer) putXML(name string, root *Element, comment string) error {
	var b bytes.Buffer
	size := root.size(0) + 256
	p.host.meter.Scratch(size + size/4) // with its packed form
	b.Grow(size)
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
	p.host.meter.Step(10 * len(content))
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
		p.host.meter.Step(10_000)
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
