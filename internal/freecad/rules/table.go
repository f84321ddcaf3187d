package rules

import "slices"

// Groups of types.
const (
	anyType     = "*"
	scripted    = "*Python"
	dressUps    = "PartDesign::Fillet PartDesign::Chamfer PartDesign::Draft PartDesign::Thickness PartDesign::Defeaturing"
	imported    = "Part::Feature Part::FeatureExt Part::Part2DObject Part::CustomFeature Part::Spline PartDesign::Feature"
	patterns    = "PartDesign::LinearPattern PartDesign::PolarPattern"
	helices     = "PartDesign::AdditiveHelix PartDesign::SubtractiveHelix"
	extrusions  = "PartDesign::Pad PartDesign::Pocket"
	revolutions = "PartDesign::Revolution PartDesign::Groove"
	hole        = "PartDesign::Hole"
)

// Groups of properties, and of causes.
const (
	elementLists = "ElementList PlacementList ScaleList VisibilityList"
	anything     = anyProperty + " " + anyUpstream
)

// The units that the engine takes apart further.
const (
	// SketchUnit is a sketch's geometry and constraints, which refer to each other by index.
	SketchUnit = "Constraints"
	// BodyUnit is a body's list of features, and its tip.
	BodyUnit = "Group"
)

var table = slices.Concat(modelling, building, describing, remainder)

// modelling is the rules for the document, and for the workbenches that make parts and assemblies.
var modelling = []rule{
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
	{types: anyType, properties: "ShapeMaterial", traits: OfBody},
	{types: "App::Part App::DocumentObjectGroup* App::GeometryPython Assembly::* Fem::FemAnalysis*", properties: "Group", traits: Members},

	// Links. An array's elements are either objects or entries of its lists.
	{types: "App::Link* " + arrays, properties: "Scale ScaleVector", unit: "Scale"},
	{types: "App::Link* " + arrays, properties: "ScaleVector", role: Implied, causes: "Scale"},
	{types: "App::Link*", properties: "LinkedObject LinkCopyOnChange LinkCopyOnChangeSource", unit: "LinkedObject"},
	{types: "App::Link*", properties: "ElementCount ShowElement " + elementLists, unit: "ElementList"},
	{types: "App::Link*", properties: elementLists, role: Implied, causes: "ElementCount ShowElement ElementList"},

	// Sketcher.
	{
		types: "Sketcher::SketchObject*", unit: SketchUnit,
		properties: "Constraints Geometry ExternalGeometry ExternalGeo ExternalTypes FullyConstrained",
	},
	{types: "Sketcher::SketchObject*", properties: "FullyConstrained", role: Computed},

	// Spreadsheet.
	{types: "Spreadsheet::Sheet*", properties: "columnWidths rowHeights", role: Incidental, traits: Shown},

	// Part Design. A feature lies where its base or its sketch does.
	{types: "PartDesign::ShapeBinder", properties: "Shape", when: not(links("Support")), role: Chosen},        // a copy
	{types: "PartDesign::SubShapeBinder*", properties: "Shape", when: not(is("BindMode", "0")), role: Chosen}, // frozen or detached
	{types: "PartDesign::*Python", properties: "Placement", role: Chosen},
	{types: "PartDesign::*", properties: "Placement", when: all(has("Profile", "Base", "Originals"), not(has("MapMode"))), role: Computed},
	{types: "PartDesign::Pad PartDesign::Pocket", properties: "Direction", when: is("UseCustomVector", "false"), role: Computed},
	{types: dressUps, properties: "Base", traits: OnPrevious | PickSet},
	{types: "PartDesign::*", properties: "Profile Sections", traits: Profile},
	{types: "PartDesign::Boolean", properties: "Group", traits: Consumes},
	{types: "PartDesign::Body", properties: "BaseFeature", traits: Consumes},
	{types: "PartDesign::*", properties: "Originals", traits: Members | Needed},
	{types: "PartDesign::Pad PartDesign::Pocket", properties: "SideType Midplane", unit: "SideType"},
	{types: "PartDesign::Revolution PartDesign::Groove " + helices, properties: "Base Axis", when: links("ReferenceAxis"), role: Computed},
	{types: "PartDesign::Plane PartDesign::Line", properties: "Length Width", when: not(is("ResizeMode", "1")), role: Incidental}, // fitted to the view
	{types: "PartDesign::ShapeBinder", properties: "Placement", when: links("Support"), role: Computed},
	{types: "PartDesign::SubShapeBinder*", properties: "Support BindMode", unit: "Support"},
	{types: "PartDesign::SubShapeBinder*", properties: "Cache_*", role: Incidental},

	// A feature's type says which of its sizes it reads. Type 0 is one size, 3 is up to a face, and 4 is two sizes.
	{types: extrusions, properties: "Length", when: not(is("Type", "0", "4")), idleBy: "Type"},
	{types: extrusions, properties: "Offset", when: is("Type", "0", "4"), idleBy: "Type"},
	{types: extrusions, properties: "Length2 TaperAngle2", when: all(not(has("SideType")), not(is("Type", "4"))), idleBy: "Type"},
	{types: extrusions, properties: "Type2 Length2 TaperAngle2 Offset2 UpToFace2", when: is("SideType", "0", "2"), idleBy: "SideType"},
	{types: extrusions, properties: "Length2", when: all(has("Type2"), not(is("Type2", "0"))), idleBy: "Type2"},
	{types: extrusions + " " + revolutions, properties: "UpToFace", when: not(is("Type", "3")), idleBy: "Type"},
	{types: revolutions, properties: "Angle", when: is("Type", "1", "2", "3"), idleBy: "Type"},
	{types: revolutions, properties: "Angle2", when: is("Type", "0", "1", "2", "3"), idleBy: "Type"},
	{types: "PartDesign::Chamfer", properties: "Size2", when: not(is("ChamferType", "1")), idleBy: "ChamferType"},
	{types: "PartDesign::Chamfer", properties: "Angle", when: not(is("ChamferType", "2")), idleBy: "ChamferType"},

	// The mode of a pattern or a helix says which of its sizes are given. A pattern neither reads nor recomputes the other.
	{types: patterns, properties: "Mode Length Angle Offset", unit: "Mode"},
	{types: patterns, properties: "Mode2 Length2 Offset2", unit: "Mode2"},
	{types: patterns, properties: "Offset", when: is("Mode", "0"), role: Incidental},
	{types: patterns, properties: "Length Angle", when: is("Mode", "1"), role: Incidental},
	{types: patterns, properties: "Offset2", when: is("Mode2", "0"), role: Incidental},
	{types: patterns, properties: "Length2", when: is("Mode2", "1"), role: Incidental},
	{types: patterns, properties: "Spacings Spacings2", role: Implied, causes: "Occurrences Occurrences2"},
	{types: helices, properties: "Turns", when: is("Mode", "0"), role: Computed},
	{types: helices, properties: "Height", when: is("Mode", "1"), role: Computed},
	{types: helices, properties: "Pitch", when: is("Mode", "2", "3"), role: Computed},
	{types: helices, properties: "Growth", when: is("Mode", "0", "1", "2"), role: Computed},
	{types: helices, properties: "Angle", when: is("Mode", "3"), role: Computed},

	// A hole's sizes set each other as they are edited, and its choices depend on its kind of thread.
	{
		types: hole, unit: "Diameter",
		properties: "Diameter Threaded ThreadType ThreadSize ThreadClass ThreadFit ThreadDiameter ThreadPitch " +
			"ModelThread UseCustomThreadClearance CustomThreadClearance Tapered TaperedAngle",
	},
	{types: hole, properties: "HoleCutType HoleCutCustomValues HoleCutDiameter HoleCutDepth HoleCutCountersinkAngle", unit: "HoleCutType"},
	{types: hole, properties: "ThreadType", resets: "HoleCutType"},
	{types: hole, properties: "Diameter", when: not(is("ThreadType", "0")), role: Implied, causes: anyProperty},
	{types: hole, properties: "ThreadDiameter ThreadPitch", role: Incidental}, // set on opening,
	{types: hole, properties: "Depth DepthType ThreadDepth ThreadDepthType", unit: "Depth"},
	{types: hole, properties: "Depth", when: is("DepthType", "1"), role: Implied, causes: "DepthType " + anyUpstream},
	{types: hole, properties: "ThreadDepth", when: all(is("DepthType", "1"), not(is("ThreadDepthType", "1"))), role: Implied, causes: anything},
	{types: hole, properties: "ThreadDepth", when: not(is("ThreadDepthType", "1")), role: Implied, causes: "Depth DepthType Diameter"},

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
	{types: "BOPTools.* CompoundTools.* BasicShapes.* InvoluteGearFeature.* SprocketFeature.*", properties: "Shape", role: Computed},
	{types: "Part::Extrusion", properties: "Dir", when: is("DirMode", "1", "2"), role: Computed},
	{types: "Part::Extrusion", properties: "FaceMakerMode FaceMakerClass", unit: "FaceMakerMode"},
	{types: "Part::Revolution", properties: "Base Axis", when: links("AxisLink"), role: Computed},
	{types: "Part::Mirroring", properties: "Base Normal", when: links("MirrorPlane"), role: Computed},
	{types: "Part::Helix Part::Spiral", properties: "Length", role: Computed},
	{types: "Part::Reverse", properties: "Placement", when: links("Source"), role: Computed},

	// Mesh. A repaired mesh does not always follow its source.
	{types: "Mesh::Sphere Mesh::Ellipsoid Mesh::Cylinder Mesh::Cone Mesh::Torus Mesh::Cube", properties: "Mesh", role: Computed},
	{types: "Mesh::SetOperations Mesh::Curvature", properties: "Mesh CurvInfo", when: links("Source", "Source1"), role: Computed},

	// Assembly.
	{types: "JointObject.Joint", properties: "Placement1", when: is("Detach1", "false"), role: Computed},
	{types: "JointObject.Joint", properties: "Placement2", when: is("Detach2", "false"), role: Computed},
}

// remainder is the rules for what no other has named. A script's shape may be made from its inputs, or be the only copy.
var remainder = []rule{
	{types: anyType, properties: "*", when: all(isShape, isAdded), role: Chosen},
	{types: scripted, properties: "Shape", role: Implied, causes: anything},
	{types: "Part::* PartDesign::* Sketcher::* Surface::*", properties: "*", when: isShape, role: Computed},
	{types: anyType, properties: "*", when: isShape, role: Implied, causes: anything},
	// An add-on marks its results so. FreeCAD's own types also mark what only their dialogs may set.
	{types: draft + " " + bim + " femobjects.* femsolver.* Path.* JointObject.*", properties: "*", when: all(isAdded, isReadOnly), role: Chosen},
	{types: scripted, properties: "*", when: all(isAdded, isReadOnly), role: Implied, causes: anything},
}
