package release

import "github.com/interlock-cad/interlock/internal/freecad/document"

// migrations are applied in order to each part whose name in the catalogue has the
// prefix. Most go by a part's form and not by its release, since a development
// build has the number of a release and only some of its changes.
var migrations = []struct {
	prefix string
	apply  func(*part)
}{
	{"", renamed("Support", "AttachmentSupport")},
	{"", renamed("superPlacement", "AttachmentOffset")},
	{"PartDesign::", renamed("AuxillerySpine", "AuxiliarySpine")},
	{"PartDesign::", renamed("AuxillerySpineTangent", "AuxiliarySpineTangent")},
	{"PartDesign::", renamed("AuxilleryCurvelinear", "AuxiliaryCurvilinear")},
	{"", invertAlpha},

	// What the catalogue says.
	{"", retype},
	{"", renumber},
	{"", addProperties},
	{"", addExtensions},

	// Values that follow from others.
	{"", attacherEngine},
	{"PartDesign::", sides},
	{"Sketcher::SketchObject", sketchGeometry},
	{"Sketcher::SketchObject", sketchConstraints},
	{"Sketcher::SketchObject", externalGeometry},
	{"", respell},

	{"", dropProperties},
}

// renamed returns the migration of a property that changed its name.
func renamed(from, to string) func(*part) {
	return func(p *part) {
		if prop := p.Get(from); prop != nil && !prop.IsDynamic() && p.Get(to) == nil && p.knows(to) {
			p.drop(from)
			p.put(relabel(prop, to, prop.Kind))
		}
	}
}

var attacherEngines = map[string]string{
	"Attacher::AttachEngine3D": "0", "Attacher::AttachEnginePlane": "1", "Attacher::AttachEngineLine": "2", "Attacher::AttachEnginePoint": "3",
}

// attacherEngine sets the choice that shows the hidden AttacherType.
func attacherEngine(p *part) {
	if engine, known := attacherEngines[p.Get("AttacherType").Text()]; known {
		p.set("AttacherEngine", engine)
	}
}

// first returns the first element that is in the named property of a sketch of d.
func first(d *document.Document, property string) *document.Element {
	for _, o := range d.Objects {
		if items := o.Prop(property).Value().Children(); o.IsSketch() && len(items) > 0 {
			return items[0]
		}
	}
	return nil
}
