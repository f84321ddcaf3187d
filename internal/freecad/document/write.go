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

// WriteMerged writes d with the mark of a merge. The same document always gives the same bytes.
func (d *Document) WriteMerged(w io.Writer, moved map[string]bool) error {
	p := packer{zip: zip.NewWriter(w), host: d.Archive, taken: map[string]bool{}, replaced: map[*zip.File]string{}}
	for name, moved := range moved {
		if moved {
			if err := p.relocate(d.ByName[name]); err != nil {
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
	for _, f := range d.Unclaimed() {
		if strings.HasPrefix(f.Name, "thumbnails/") {
			thumbnails = append(thumbnails, entry{f.Name, f})
		} else {
			p.queue = append(p.queue, entry{f.Name, f})
		}
	}
	if err := p.flush(); err != nil {
		return err
	}
	if p.queue = thumbnails; d.ViewRoot != nil {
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

func (p *packer) relocate(o *Object) error {
	shape, placement := o.Prop("Shape"), o.Prop("Placement").Value()
	if shape == nil || placement == nil || shape.Entry(shape.Value()) == nil || shape.Archive == o.Prop("Placement").Archive {
		return nil
	}
	source := shape.Entry(shape.Value())
	text, err := Load(source)
	if err != nil {
		return err
	}
	moved, ok := relocate(text, placement)
	if !ok {
		return fmt.Errorf("%s was moved, and its shape is stored in a form that cannot be", o.Name)
	}
	p.replaced[source] = moved
	return nil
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
		for n := 1; p.taken[name] || p.host.Entries[name] != nil && p.host.Entries[name] != source; n++ {
			name = fmt.Sprintf("%s_%d%s", strings.TrimSuffix(source.Name, ext), n, ext)
		}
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
	var deps, decls, data []*Element
	for _, o := range d.Objects {
		decls, data = append(decls, o.Decl), append(data, o.Model.Mapped(p.claim).element())
		if root.Child("Objects").Attr("Dependencies") != "" {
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
	b.Grow(int(p.host.Entries[modelEntry].UncompressedSize64) + 4096)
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

// Unclaimed returns the entries that nothing in d names.
func (d *Document) Unclaimed() (entries []*zip.File) {
	claimed := map[string]bool{modelEntry: true, viewEntry: true}
	for _, root := range []*Element{d.root, d.ViewRoot} {
		// Searching the source is many times quicker than walking the tree.
		for rest, found := root.Source(), true; found; {
			var name string
			if _, rest, found = strings.Cut(rest, `file="`); found {
				name, _, _ = strings.Cut(rest, `"`)
				claimed[Unescape(name)] = true
			}
		}
	}
	for _, f := range d.Archive.zip.File {
		if !claimed[f.Name] && !strings.HasSuffix(f.Name, "/") {
			entries = append(entries, f)
		}
	}
	return entries
}
