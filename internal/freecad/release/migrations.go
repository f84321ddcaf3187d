package release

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
	{"Part::Circle", renamed("Angle1", "Angle2")},
	{"Part::Circle", renamed("Angle0", "Angle1")},
	{"Part::Ellipse", renamed("Angle1", "Angle2")},
	{"Part::Ellipse", renamed("Angle0", "Angle1")},
	{"JointObject.Joint", jointReference("Reference1")},
	{"JointObject.Joint", jointReference("Reference2")},
	{"", invertAlpha},
	{"", materialForm},

	// What the catalogue says.
	{"", retype},
	{"", renumber},
	{"", addProperties},
	{"", addExtensions},

	// Values that follow from others.
	{"", visibility},
	{"", named("AttacherEngine", "AttacherType", "Attacher::AttachEngine", "3D", "Plane", "Line", "Point")},
	{"Part::Extrusion", named("FaceMakerMode", "FaceMakerClass", "Part::FaceMaker", "Simple", "Cheese", "Extrusion", "Bullseye")},
	{"Part::Extrusion", asIn1_0("InnerWireTaper")},
	{"Part::", edgeLinks},
	{"PartDesign::", sides},
	{"PartDesign::LinearPattern", pattern},
	{"PartDesign::PolarPattern", pattern},
	{"PartDesign::Revolution", asIn1_0("FuseOrder")},
	{"PartDesign::Chamfer", chamferSide},
	{"PartDesign::Hole", holeChoices},
	{"PartDesign::Hole", holeThread},
	{"Sketcher::SketchObject", computed("FullyConstrained")},
	{"Sketcher::SketchObject", sketchGeometry},
	{"Sketcher::SketchObject", externalGeometry},
	{"Sketcher::SketchObject", sketchConstraints},
	{"JointObject.Joint", joint},
	{"App::Link", computed("_LinkOwner")},
	{"Arch", scriptState},
	{"draftobjects.array.Array", computed("Count")},
	{"draftobjects.", computed("PlacementList")},
	{viewPrefix, shapeAppearance},
	{viewPrefix + "Sketcher::SketchObject", sketchColours},
	{viewPrefix + "TechDraw::", opaque},
	{"", respell},

	{"App::Link", obsolete("SubElements")},
	{"PartDesign::Hole", obsolete("ThreadAngle", "ThreadCutOffInner", "ThreadCutOffOuter", "ThreadPitch")},
	{viewPrefix + "App::", obsolete("Size")},
	{viewPrefix + "Sketcher::SketchObject", obsolete("ShapeMaterial", "ShapeColor", "DiffuseColor")},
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

// obsolete returns the migration of properties that only followed from others.
func obsolete(names ...string) func(*part) {
	return func(p *part) {
		for _, name := range names {
			if !p.knows(name) {
				p.drop(name)
			}
		}
	}
}
