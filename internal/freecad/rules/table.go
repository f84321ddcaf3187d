package rules

// Groups of types.
const (
	anyType  = "*"
	scripted = "*Python"
	dressUps = "PartDesign::Fillet PartDesign::Chamfer PartDesign::Draft PartDesign::Thickness PartDesign::Defeaturing"
	imported = "Part::Feature Part::FeatureExt Part::Part2DObject Part::CustomFeature Part::Spline PartDesign::Feature"
	draft    = "draftobjects.*"
	bim      = "ArchWall.* ArchStructure.* ArchWindow.* ArchBuildingPart.* ArchRoof.* ArchStairs.* ArchSpace.*"
)

// The units that the engine takes apart further.
const (
	// SketchUnit is a sketch's geometry and constraints, which refer to each other by index.
	SketchUnit = "Constraints"
	// BodyUnit is a body's list of features, and its tip.
	BodyUnit = "Group"
)

var table = []rule{
	// The document.
	{types: documentType, properties: "Comment Company License LicenseURL Meta Material CreatedBy Id", role: Chosen},
	{types: documentType, properties: "*", when: not(isAdded), role: Incidental},

	// Any object.
	{types: anyType, properties: "Visibility AttacherEngine _ElementMapVersion _LinkOwner _LinkVersion _LinkTouched", role: Incidental},
	{types: anyType, properties: "AttachmentSupport Support", when: has("MapMode"), traits: Attaches},
	{types: anyType, properties: "Placement", when: all(isAttached, is("MapMode", translate)), role: ComputedPosition},
	{types: anyType, properties: "Placement", when: isAttached, role: Computed},
	{types: anyType, properties: "LinkPlacement", when: has("Placement"), role: Incidental}, // each mirrors the other
	{types: anyType, properties: "Placement LinkPlacement", unit: "Placement", traits: Solved},

	{types: "App::Point", properties: "Label", role: Incidental}, // an origin's, which 1.1 adds and labels by itself

	// Containers. A body's order is its history, and a Boolean's group is its operands.
	{types: "PartDesign::Body", properties: "Group Tip", unit: BodyUnit},
	{types: "App::Part App::DocumentObjectGroup* App::GeometryPython Assembly::* Fem::FemAnalysis*", properties: "Group", traits: Members},

	// Sketcher.
	{
		types: "Sketcher::SketchObject*", unit: SketchUnit,
		properties: "Constraints Geometry ExternalGeometry ExternalGeo ExternalTypes FullyConstrained",
	},
	{types: "Sketcher::SketchObject*", properties: "FullyConstrained", role: Computed},

	// Spreadsheet.
	{types: "Spreadsheet::Sheet*", properties: "columnWidths rowHeights", role: Incidental},

	// Part Design. A feature lies where its base or its sketch does.
	{types: "PartDesign::ShapeBinder", properties: "Shape", when: not(links("Support")), role: Chosen},        // a copy
	{types: "PartDesign::SubShapeBinder*", properties: "Shape", when: not(is("BindMode", "0")), role: Chosen}, // frozen or detached
	{types: "PartDesign::*Python", properties: "Placement", role: Chosen},
	{types: "PartDesign::*", properties: "Placement", when: all(has("Profile", "Base", "Originals"), not(has("MapMode"))), role: Computed},
	{types: "PartDesign::Pad PartDesign::Pocket", properties: "Direction", when: is("UseCustomVector", "false"), role: Computed},
	{types: dressUps, properties: "Base", traits: OnPrevious | PickSet},
	{types: "PartDesign::Boolean", properties: "Group", traits: Consumes},
	{types: "PartDesign::Body", properties: "BaseFeature", traits: Consumes},
	{types: "PartDesign::LinearPattern PartDesign::PolarPattern", properties: "Offset", when: is("Mode", "0"), role: Computed},
	{types: "PartDesign::LinearPattern", properties: "Length", when: is("Mode", "1"), role: Computed},
	{types: "PartDesign::PolarPattern", properties: "Angle", when: is("Mode", "1"), role: Computed},
	{types: "PartDesign::*", properties: "Originals", traits: Members | Needed},

	// Part.
	{types: imported, properties: "Shape", role: Chosen},
	{types: "Part::Cut", properties: "Base", traits: Consumes | Chainable},
	{types: "Part::Fuse Part::Common", properties: "Base Tool", traits: Consumes | Chainable},
	{types: "Part::MultiFuse Part::MultiCommon", properties: "Shapes", traits: Consumes | Chainable | Members},
	{types: "Part::Compound*", properties: "Links", traits: Consumes | Members},
	{types: "Part::Fillet Part::Chamfer", properties: "Base", traits: Consumes},
	{types: "Part::Fillet Part::Chamfer", properties: "Edges EdgeLinks", unit: "Edges"},
	{types: "Part::Thickness", properties: "Faces", traits: Consumes | PickSet},
	{types: "Part::Offset Part::Refine Part::Reverse", properties: "Source", traits: Consumes},
	{types: "Part::Scale BOPTools.* CompoundTools.*", properties: "Base Objects", traits: Consumes},

	// Assembly.
	{types: "JointObject.Joint", properties: "Placement1", when: is("Detach1", "false"), role: Computed},
	{types: "JointObject.Joint", properties: "Placement2", when: is("Detach2", "false"), role: Computed},

	// TechDraw.
	{types: "TechDraw::DrawProjGroupItem", properties: "X Y", traits: Arranged},
	{types: "TechDraw::*", properties: "Views Source XSource", traits: Members},

	// Draft and BIM.
	{types: draft + " " + bim, properties: "Proxy", role: Incidental},
	{types: draft + " " + bim, properties: "Shape", role: Computed},
	{types: "draftobjects.wire.Wire", properties: "Length Area", role: Computed},
	{types: bim, properties: "Area HorizontalArea VerticalArea PerimeterLength MaterialsTable", role: Computed},
	{types: bim, properties: "Additions Subtractions Hosts", traits: Members},

	// What is left. A script's shape may be made from its inputs, or be the only copy.
	{types: anyType, properties: "*", when: all(isShape, isAdded), role: Chosen},
	{types: scripted, properties: "Shape", role: Implied, causes: anyProperty + " " + anyUpstream},
	{types: "Part::* PartDesign::* Sketcher::* Surface::*", properties: "*", when: isShape, role: Computed},
	{types: anyType, properties: "*", when: isShape, role: Implied, causes: anyProperty + " " + anyUpstream},
	{types: anyType, properties: "*", when: isReadOnly, role: Implied, causes: anyProperty + " " + anyUpstream},
}
