package rules

// Groups of types and of scripts' classes.
const (
	dimensions = "TechDraw::DrawViewDimension TechDraw::DrawViewDimExtent TechDraw::LandmarkDimension"
	machining  = "Path.Op.* Path.Dressup.* Path.Tool.Controller.* PathScripts.*"
)

// describing is the rules for the workbenches that draw, measure, analyse or machine a model.
var describing = []rule{
	// TechDraw.
	{types: "TechDraw::DrawProjGroupItem", properties: "X Y", traits: Arranged},
	{types: "TechDraw::*", properties: "Views Source XSource", traits: Members},
	{types: "TechDraw::*", properties: "CosmeticEdges CosmeticVertexes", traits: Drawn},
	{types: "TechDraw::*", properties: "Scale", when: is("ScaleType", "0", "1"), role: Implied, causes: "ScaleType " + anyUpstream},
	{types: "TechDraw::*", properties: "Direction XDirection SectionNormal SectionDirection", unit: "Direction"},
	{types: "TechDraw::DrawViewArch TechDraw::DrawViewDraft TechDraw::DrawViewSpreadsheet", properties: "Symbol", when: links("Source"), role: Computed},
	{types: "TechDraw::FeatureProjection", properties: "Shape", role: Computed},
	{types: dimensions, properties: "References2D References3D SavedGeometry", unit: "References2D"},
	{types: dimensions, properties: "SavedGeometry BoxCorners", role: Incidental}, // by which it finds its edges again
	{types: dimensions, properties: "EqualTolerance OverTolerance UnderTolerance FormatSpecOverTolerance FormatSpecUnderTolerance", unit: "OverTolerance"},

	// Measure.
	{
		types: "Measure::Measure* App::MeasureDistance", when: not(isAdded), role: Computed,
		properties: "Angle Area Length Radius Diameter Position Distance DistanceX DistanceY DistanceZ",
	},
	{types: "Measure::MeasureDistance", properties: "Position1 Position2", role: Computed},

	// FEM. A constraint works out where its symbols stand. Most meshes are made on request, and are a person's.
	{types: "femobjects.* femsolver.*", properties: "Proxy", role: Incidental},
	{types: "Fem::Constraint*", properties: "Points Normals NormalDirection", role: Computed},
	{types: "Fem::Constraint*", properties: "Direction Reversed DirectionVector", unit: "Direction"},
	{types: "Fem::Constraint*", properties: "DirectionVector", role: Implied, causes: "Direction References " + anyUpstream},
	{types: "Fem::Constraint*", properties: "Scale", when: isInteger, role: Computed}, // from 1.0 on, a user's fraction
	{types: "Fem::FemMeshShapeNetgenObject", properties: "FemMesh", when: links("Shape"), role: Computed},
	{types: "Fem::ConstraintBearing Fem::ConstraintGear Fem::ConstraintPulley", properties: "Radius Height BasePoint Axis", when: links("References"), role: Computed},
	{types: "Fem::ConstraintPulley", properties: "BeltAngle BeltForce1 BeltForce2", role: Implied, causes: anyProperty},
	{types: "Fem::ConstraintFluidBoundary", properties: "BoundaryType Subtype", unit: "BoundaryType"},
	{types: "femobjects.mesh_netgen.*", properties: "Fineness CloseEdgeFactor CurvatureSafety GrowthRate SegmentsPerEdge", unit: "Fineness"},

	// CAM.
	{types: "Path.Tool.*", properties: "Proxy", role: Incidental},
	{types: "PathScripts.PathJob.*", properties: "Path", role: Implied, causes: anything}, // it holds the centre of rotation
	{types: machining, properties: "Path AreaParams PathParams removalshape AdaptiveInputState AdaptiveOutputState", role: Computed},
	{types: machining + " Path.Main.Job.*", properties: "CycleTime OpStartDepth OpFinalDepth OpStockZMin OpStockZMax OpToolDiameter", role: Computed},
	{types: "Path.Main.Stock.* PathScripts.PathStock.*", properties: "Shape", role: Computed},
	{types: "Path.Op.Helix.*", properties: "Direction", when: has("CutMode"), role: Computed},
	{types: "Path.Op.Drilling.*", properties: "RetractMode", when: has("KeepToolDown"), role: Computed},
	{types: "Path.Dressup.Tags.* PathScripts.PathDressupHoldingTags.*", properties: "Positions Disabled", unit: "Positions"},
	{types: "Path::FeatureShape", properties: "Path", when: links("Sources"), role: Computed},
}
