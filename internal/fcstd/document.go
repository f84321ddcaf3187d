package fcstd

import (
	"archive/zip"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
)

// mergedMark stands in the prologue of a merged file, until FreeCAD saves it.
const mergedMark = "<!-- Merged by Interlock. Recompute before use. -->"

// Document is a FreeCAD file. It reads from its source for as long as it is used.
type Document struct {
	archive  *archive
	root     *element
	viewRoot *element // nil if it was saved without a window
	merged   bool
	renamed  bool // its objects no longer have the names that they have in its archive

	self    *object // the document's own properties, under the name ""
	objects []*object
	byName  map[string]*object
}

// object is a feature, a sketch, a group: anything in the model tree.
type object struct {
	name, kind string
	decl       *element // in the object list
	deps       *element // FreeCAD's own list of what it needs; absent up to 0.18
	model      sheet    // in Document.xml
	view       sheet    // in GuiDocument.xml
}

// sheet is an element that holds properties. Its el is nil if there is none.
type sheet struct {
	el    *element
	props []*property
}

// property is a named value. Any entries that it names are in its own archive.
type property struct {
	name, kind string
	el         *element
	archive    *archive
}

// Read reads a document saved by FreeCAD 0.14 to 1.x. For a file of another
// kind, the error is [ErrForeign].
func Read(r io.ReaderAt, size int64) (*Document, error) {
	a, err := openArchive(r, size)
	if err != nil {
		return nil, err
	}
	root, prologue, err := a.parse(modelEntry)
	if err != nil {
		return nil, err
	}
	if schema := root.attr("SchemaVersion"); root.name != "Document" || schema != "4" {
		return nil, fmt.Errorf("its schema version is %.20q, and only 4 is known", schema)
	}
	d := &Document{archive: a, root: root, merged: strings.Contains(prologue, mergedMark)}
	if err := d.readObjects(); err != nil {
		return nil, fmt.Errorf("%s is inconsistent: %w", modelEntry, err)
	}
	if a.entries[viewEntry] == nil {
		return d, nil
	}
	if d.viewRoot, _, err = a.parse(viewEntry); err != nil {
		return nil, err
	}
	for _, el := range d.viewRoot.child("ViewProviderData").children() {
		if o := d.byName[el.attr("name")]; o != nil {
			o.view = d.readSheet(el)
		}
	}
	return d, nil
}

func (d *Document) readObjects() error {
	list, data := d.root.child("Objects"), d.root.child("ObjectData")
	if list == nil || data == nil || d.root.child("Properties") == nil {
		return errors.New("it lacks its properties or its list of objects")
	}
	declared := list.all("Object")
	if len(declared) > maxObjects {
		return fmt.Errorf("it has more than %d objects", maxObjects)
	}
	d.self, d.byName = &object{model: d.readSheet(d.root)}, make(map[string]*object, len(declared))
	for _, el := range declared {
		o := &object{name: el.attr("name"), kind: el.attr("type"), decl: el}
		if !isName(o.name) || len(o.name) > 500 || !isName(strings.ReplaceAll(o.kind, ":", "")) || d.byName[o.name] != nil {
			return fmt.Errorf("the object %.80q is repeated, or its name or type is not one that FreeCAD gives", o.name)
		}
		d.objects, d.byName[o.name] = append(d.objects, o), o
	}
	for _, el := range list.all("ObjectDeps") {
		if o := d.byName[el.attr("Name")]; o != nil {
			o.deps = el
		}
	}
	for _, el := range data.kids {
		o := d.byName[el.attr("name")]
		if o == nil || o.model.el != nil || el.child("Properties") == nil {
			return fmt.Errorf("the data of %.80q is repeated or empty, or has no object", el.attr("name"))
		}
		o.model = d.readSheet(el)
	}
	if len(data.kids) != len(d.objects) {
		return errors.New("an object has no data")
	}
	return nil
}

func (d *Document) readSheet(el *element) sheet {
	list := el.child("Properties")
	if list == nil {
		return sheet{}
	}
	s, slab := sheet{el, make([]*property, 0, len(list.kids))}, make([]property, len(list.kids))
	for i, kid := range list.kids {
		if kid.name == "Property" {
			slab[i] = property{kid.attr("name"), kid.attr("type"), kid, d.archive}
			s.props = append(s.props, &slab[i])
		}
	}
	return s
}

// withObjects returns a copy of d with other objects.
func (d *Document) withObjects(self *object, objects []*object) *Document {
	changed := *d
	changed.self, changed.objects, changed.byName = self, objects, make(map[string]*object, len(objects))
	for _, o := range objects {
		changed.byName[o.name] = o
	}
	return &changed
}

// find returns an object, or for "" the document's own.
func (d *Document) find(name string) *object {
	if name == "" {
		return d.self
	}
	return d.byName[name]
}

// version returns the release of FreeCAD that saved d, such as "0.20".
func (d *Document) version() string {
	version, _, _ := strings.Cut(d.root.attr("ProgramVersion"), "R")
	return version
}

// namesElements reports whether links follow faces and edges by name, as they do from 1.0 on.
func (d *Document) namesElements() bool { return d.root.attr("StringHasher") != "" }

// Merged reports whether d comes from a merge, and FreeCAD has not saved it since.
func (d *Document) Merged() bool { return d.merged }

// Recomputed reports whether no object is touched or invalid. A recompute that
// fails keeps the old shape, so a clean save alone proves nothing.
func (d *Document) Recomputed() bool { return !slices.ContainsFunc(d.objects, (*object).pending) }

func (o *object) pending() bool {
	return o.decl.attr("Touched") == "1" || o.decl.attr("Invalid") == "1"
}

func (o *object) id() int {
	id, _ := strconv.Atoi(o.decl.attr("id"))
	return id
}

func (o *object) prop(name string) *property {
	if o == nil {
		return nil
	}
	return o.model.get(name)
}

// label returns the name that the model tree shows.
func (o *object) label() string {
	if o.name == "" {
		return "Document"
	}
	return cmp.Or(o.prop("Label").text(), o.name)
}

func (o *object) isSketch() bool { return strings.HasPrefix(o.kind, "Sketcher::SketchObject") }
func (o *object) isBody() bool   { return o.kind == "PartDesign::Body" }

func (s sheet) get(name string) *property {
	for _, p := range s.props {
		if p.name == name {
			return p
		}
	}
	return nil
}

// with returns s with p as its property of the given name, or with none for nil.
func (s sheet) with(name string, p *property) sheet {
	i := slices.IndexFunc(s.props, func(q *property) bool { return q.name == name })
	props := slices.Clone(s.props)
	switch {
	case i >= 0 && p != nil:
		props[i] = p
	case i >= 0:
		props = slices.Delete(props, i, i+1)
	case p != nil:
		i, _ = slices.BinarySearchFunc(props, name, func(q *property, name string) int { return strings.Compare(q.name, name) })
		props = slices.Insert(props, i, p)
	}
	return sheet{s.el, props}
}

// mapped returns s with change applied to each property.
func (s sheet) mapped(change func(*property) *property) sheet {
	props := make([]*property, len(s.props))
	for i, p := range s.props {
		props[i] = change(p)
	}
	return sheet{s.el, props}
}

// element returns s as XML.
func (s sheet) element() *element {
	list := s.el.child("Properties")
	kids := append(make([]*element, 0, len(list.kids)+1), list.all("_Property")...)
	for _, p := range s.props {
		kids = append(kids, p.el)
	}
	if slices.Equal(kids, list.kids) {
		return s.el
	}
	return s.el.withChild(list.withKids(kids).with("Count", strconv.Itoa(len(s.props))))
}

// value returns the element that holds p's value.
func (p *property) value() *element {
	if p == nil || len(p.el.kids) == 0 {
		return nil
	}
	return p.el.kids[0]
}

// text returns a simple value as written.
func (p *property) text() string { return p.value().attr("value") }

func (p *property) withElement(el *element) *property {
	if el == p.el {
		return p
	}
	return &property{p.name, p.kind, el, p.archive}
}

func (p *property) withValue(value *element) *property { return p.withElement(p.el.withChild(value)) }

func (p *property) isShape() bool { return p.kind == "Part::PropertyPartShape" }
func (p *property) isLink() bool {
	return strings.HasPrefix(p.kind, "App::PropertyLink") || strings.HasPrefix(p.kind, "App::PropertyXLink")
}

// isDynamic reports whether p was added by a user or a script, not by the object's type.
func (p *property) isDynamic() bool {
	_, has := p.el.lookup("group")
	return has
}

// isOutput reports whether FreeCAD keeps users from setting p.
func (p *property) isOutput() bool {
	const readOnly, output, typeReadOnly, typeOutput = 1 << 2, 1 << 7, 1 << 24, 1 << 27
	status, _ := strconv.ParseUint(p.el.attr("status"), 10, 64)
	return status&(readOnly|output|typeReadOnly|typeOutput) != 0 && !p.isLink() && p.kind != "App::PropertyString"
}

// entry returns the zip entry that el, a part of p, names. An XLink's file is another document.
func (p *property) entry(el *element) *zip.File {
	if el == nil || el.name == "XLink" || !strings.Contains(el.tag, "file=") {
		return nil
	}
	return p.archive.entries[el.attr("file")]
}

// mayHaveEntries is a quick test that is never wrongly false.
func (p *property) mayHaveEntries() bool {
	return p.el.raw == "" || strings.Contains(p.el.raw, "file=")
}

// File is a Document with the open file that it reads from.
type File struct {
	*Document
	io.Closer
}

// Open reads the document at path. Its errors name the path.
func Open(path string) (*File, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	var doc *Document
	info, err := f.Stat()
	if err == nil {
		doc, err = Read(f, info.Size())
	}
	if err != nil {
		_ = f.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return &File{doc, f}, nil
}

// Files are several open documents.
type Files []*File

// OpenAll opens all of the documents, or none.
func OpenAll(paths ...string) (files Files, err error) {
	for _, path := range paths {
		f, err := Open(path)
		if err != nil {
			files.Close()
			return nil, err
		}
		files = append(files, f)
	}
	return files, nil
}

// Close closes the files, which were only read.
func (files Files) Close() {
	for _, f := range files {
		_ = f.Close()
	}
}
