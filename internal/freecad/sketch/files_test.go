package sketch_test

import (
	"bytes"
	"os"
	"slices"
	"strconv"
	"testing"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/sketch"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

func open(t testing.TB, path string) *document.Document {
	t.Helper()
	data, err := os.ReadFile(path)
	Check(t, err)
	d, err := document.Read(bytes.NewReader(data), int64(len(data)))
	Check(t, err)
	return d
}

func bindsConstraint(el *document.Element) bool {
	return el.Name == "Expression" && document.BoundPath(el)[0] == "Constraints"
}

func stateOf(o *document.Object) sketch.State {
	s := sketch.State{Object: o}
	for _, el := range o.Prop(document.ExpressionsProperty).Value().Children() {
		if bindsConstraint(el) {
			s.Bindings = append(s.Bindings, el)
		}
	}
	for _, link := range o.Prop("ExternalGeometry").Value().Children() {
		s.External = append(s.External, link.Attr("obj")+"."+link.Attr("sub"))
	}
	return s
}

// spliced returns a sketch with a merged drawing, marked for recomputing.
func spliced(into *document.Object, merged sketch.Merged) *document.Object {
	o := *into
	o.Decl = o.Decl.With("Touched", "1")
	for _, p := range merged.Properties {
		o.Model = o.Model.With(p.Name, p)
	}
	if p := o.Prop(document.ExpressionsProperty); p != nil {
		kids := append(slices.DeleteFunc(slices.Clone(p.Value().Kids), bindsConstraint), merged.Bindings...)
		count := len(p.Value().WithKids(kids).All("Expression"))
		o.Model = o.Model.With(p.Name, p.WithValue(p.Value().WithKids(kids).With("count", strconv.Itoa(count))))
	}
	return &o
}

// save writes a document with some of its objects replaced.
func save(t testing.TB, path string, d *document.Document, changed ...*document.Object) {
	t.Helper()
	objects := slices.Clone(d.Objects)
	for _, o := range changed {
		objects[slices.Index(d.Objects, d.ByName[o.Name])] = o
	}
	var file bytes.Buffer
	Check(t, d.WithObjects(d.Self, objects).WriteMerged(&file, nil))
	Check(t, os.WriteFile(path, file.Bytes(), 0o600))
}
