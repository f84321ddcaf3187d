package document

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/meter"
)

// mergedMark stands in the prologue of a merged file, until FreeCAD saves it.
const mergedMark = "<!-- Merged by Interlock. Recompute before use. -->"

// Document is a FreeCAD file. It reads from its source for as long as it is used.
type Document struct {
	Archive  *archive
	root     *Element
	ViewRoot *Element // nil if it was saved without a window
	IsMerged bool
	Renamed  bool // its objects no longer have the names that they have in its archive

	Self    *Object // the document's own properties, under the name ""
	Objects []*Object
	ByName  map[string]*Object
}

// Object is a feature, a sketch, a group: anything in the model tree.
type Object struct {
	Name, Kind string
	Decl       *Element // in the object list
	Deps       *Element // FreeCAD's own list of what it needs; absent up to 0.18
	Model      Sheet    // in Document.xml
	View       Sheet    // in GuiDocument.xml
}

// Read reads a document saved by FreeCAD 0.14 to 1.x. For a file of another
// kind, the error is [ErrForeign].
func Read(r io.ReaderAt, size int64) (*Document, error) { return ReadWith(nil, r, size) }

// ReadWith is [Read] with a meter, which also counts all later work on the document.
func ReadWith(m *meter.Meter, r io.ReaderAt, size int64) (*Document, error) {
	a, err := openArchive(m, r, size)
	if err != nil {
		return nil, err
	}
	if err := a.admit(); err != nil {
		return nil, err
	}
	root, prologue, err := a.parse(modelEntry)
	if err != nil {
		return nil, err
	}
	if schema := root.Attr("SchemaVersion"); root.Name != "Document" || schema != "4" {
		return nil, fmt.Errorf("its schema version is %.20q, and only 4 is known", schema)
	}
	d := &Document{Archive: a, root: root, IsMerged: strings.Contains(prologue, mergedMark)}
	if err := d.readObjects(); err != nil {
		return nil, fmt.Errorf("%s is inconsistent: %w", modelEntry, err)
	}
	if a.entries[viewEntry] == nil {
		return d, nil
	}
	if d.ViewRoot, _, err = a.parse(viewEntry); err != nil {
		return nil, err
	}
	for _, el := range d.ViewRoot.Child("ViewProviderData").Children() {
		if o := d.ByName[el.Attr("name")]; o != nil {
			o.View = d.readSheet(el)
		}
	}
	return d, nil
}

func (d *Document) readObjects() error {
	list, data := d.root.Child("Objects"), d.root.Child("ObjectData")
	if list == nil || data == nil || d.root.Child("Properties") == nil {
		return errors.New("it lacks its properties or its list of objects")
	}
	declared := list.All("Object")
	if len(declared) > maxObjects {
		return fmt.Errorf("it has more than %d objects", maxObjects)
	}
	d.Meter().Keep(objectCost * len(declared))
	d.Self, d.ByName = &Object{Model: d.readSheet(d.root)}, make(map[string]*Object, len(declared))
	for _, el := range declared {
		o := &Object{Name: el.Attr("name"), Kind: el.Attr("type"), Decl: el}
		if !IsName(o.Name) || len(o.Name) > 500 || !IsName(strings.ReplaceAll(o.Kind, ":", "")) || d.ByName[o.Name] != nil {
			return fmt.Errorf("the object %.80q is repeated, or its name or type is not one that FreeCAD gives", o.Name)
		}
		d.Objects, d.ByName[o.Name] = append(d.Objects, o), o
	}
	for _, el := range list.All("ObjectDeps") {
		if o := d.ByName[el.Attr("Name")]; o != nil {
			o.Deps = el
		}
	}
	for _, el := range data.Kids {
		o := d.ByName[el.Attr("name")]
		if o == nil || o.Model.El != nil || el.Child("Properties") == nil {
			return fmt.Errorf("the data of %.80q is repeated or empty, or has no object", el.Attr("name"))
		}
		o.Model = d.readSheet(el)
	}
	if len(data.Kids) != len(d.Objects) {
		return errors.New("an object has no data")
	}
	return nil
}

func (d *Document) readSheet(el *Element) Sheet {
	list := el.Child("Properties")
	if list == nil {
		return Sheet{}
	}
	d.Meter().Keep(propertyCost * len(list.Kids))
	s, slab := Sheet{El: el, Props: make([]*Property, 0, len(list.Kids))}, make([]Property, len(list.Kids))
	for i, kid := range list.Kids {
		if kid.Name == "Property" {
			slab[i] = Property{kid.Attr("name"), kid.Attr("type"), kid, d.Archive}
			s.Props = append(s.Props, &slab[i])
		}
	}
	return s.indexed()
}

// Meter returns the meter that d was read with, or nil.
func (d *Document) Meter() *meter.Meter { return d.Archive.meter }

// Meter returns the meter that o was read with, or nil. The object may be nil.
func (o *Object) Meter() *meter.Meter {
	if o == nil {
		return nil
	}
	return o.Model.El.Meter()
}

// WithObjects returns a copy of d with other objects.
func (d *Document) WithObjects(self *Object, objects []*Object) *Document {
	d.Meter().Step(100 * len(objects))
	changed := *d
	changed.Self, changed.Objects, changed.ByName = self, objects, make(map[string]*Object, len(objects))
	for _, o := range objects {
		changed.ByName[o.Name] = o
	}
	return &changed
}

// Find returns an object, or for "" the document's own.
func (d *Document) Find(name string) *Object {
	if name == "" {
		return d.Self
	}
	return d.ByName[name]
}

// Version returns the release of FreeCAD that saved d, such as "0.20".
func (d *Document) Version() string {
	version, _, _ := strings.Cut(d.root.Attr("ProgramVersion"), "R")
	return version
}

// NamesElements reports whether links follow faces and edges by name, as they do from 1.0 on.
func (d *Document) NamesElements() bool { return d.root.Attr("StringHasher") != "" }

// Merged reports whether d comes from a merge, and FreeCAD has not saved it since.
func (d *Document) Merged() bool { return d.IsMerged }

// Recomputed reports whether no object is touched or invalid. A recompute that
// fails keeps the old shape, so a clean save alone proves nothing.
func (d *Document) Recomputed() bool { return !slices.ContainsFunc(d.Objects, (*Object).Pending) }

// Pending reports whether o awaits a recompute, or failed its last.
func (o *Object) Pending() bool {
	return o.Decl.Attr("Touched") == "1" || o.Decl.Attr("Invalid") == "1"
}

// IDStep is what is added to an object's id when another has that id. Ids are
// compared modulo this, so the object stays the same one for its author.
const IDStep = 4096

// ID returns the number that FreeCAD gave o when it was made, or 0 in a file too old to have one.
func (o *Object) ID() int {
	id, _ := strconv.Atoi(o.Decl.Attr("id"))
	return id
}

// Prop returns a property of the model, or nil. The object may be nil.
func (o *Object) Prop(name string) *Property {
	if o == nil {
		return nil
	}
	return o.Model.Get(name)
}

// Label returns the name that the model tree shows.
func (o *Object) Label() string {
	if o.Name == "" {
		return "Document"
	}
	return cmp.Or(o.Prop("Label").Text(), o.Name)
}

// IsSketch reports whether o is a sketch, scripted or not.
func (o *Object) IsSketch() bool { return strings.HasPrefix(o.Kind, "Sketcher::SketchObject") }

// IsBody reports whether o is a Part Design body.
func (o *Object) IsBody() bool { return o.Kind == "PartDesign::Body" }

// Class returns the Python class behind a scripted object, such as "draftobjects.wire.Wire", or "".
func (o *Object) Class() string {
	if proxy := o.Prop("Proxy").Value(); proxy.Attr("class") != "" {
		return proxy.Attr("module") + "." + proxy.Attr("class")
	}
	return ""
}

// With returns o with p as its property of the given name, or with none for nil.
func (o *Object) With(name string, p *Property) *Object {
	changed := *o
	changed.Model = o.Model.With(name, p)
	return &changed
}

// WithVersionOf returns d marked as saved by the release that saved other.
func (d *Document) WithVersionOf(other *Document) *Document {
	changed := *d
	changed.Self = new(*d.Self)
	changed.Self.Model.El = d.Self.Model.El.With("ProgramVersion", other.root.Attr("ProgramVersion"))
	return &changed
}
