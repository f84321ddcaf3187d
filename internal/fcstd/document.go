package fcstd

import (
	"cmp"
	"errors"
	"fmt"
	"io"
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
