package rules

// Groups of scripts' classes.
const (
	draft  = "draftobjects.*"
	wire   = "draftobjects.wire.Wire"
	arrays = "draftobjects.array.* draftobjects.patharray.* draftobjects.pathtwistedarray.* draftobjects.pointarray.*"

	// components are built on a base or from their sizes. With neither, as after an import, the shape is the only copy.
	components = "ArchComponent.* ArchWall.* ArchStructure.* ArchWindow.* ArchRoof.* ArchStairs.* ArchSpace.* ArchPanel.* " +
		"ArchPipe.* ArchRebar.* ArchFrame.* ArchTruss.* ArchCurtainWall.* ArchFence.* ArchEquipment.* ArchPrecast.*"
	// layouts are always built anew.
	layouts = "ArchBuildingPart.* ArchSite.* ArchAxis.* ArchGrid.* ArchSectionPlane.* ArchProfile.*"
	bim     = components + " " + layouts + " ArchProject.* ArchFloor.* ArchBuilding.*"
)

// building is the rules for Draft and BIM.
var building = []rule{
	{types: draft + " " + bim, properties: "Proxy", role: Incidental},

	// Draft.
	{types: "draftobjects.fillet.*", properties: "Shape", role: Chosen},
	{types: "draftobjects.shape2dview.*", properties: "Shape", when: is("AutoUpdate", "false"), role: Implied, causes: anything},
	{types: draft, properties: "Shape Area", role: Computed},
	{types: wire + " draftobjects.fillet.*", properties: "Start End", role: Computed},
	{types: wire + " draftobjects.fillet.* draftobjects.bezcurve.*", properties: "Length", role: Computed},
	{types: "draftobjects.bezcurve.*", properties: "Points Closed Degree Continuity MakeFace Shape", unit: "Points"}, // once opened, it takes its shape for current
	{types: "draftobjects.bezcurve.*", properties: "Continuity", role: Implied, causes: "Points"},
	{types: "draftobjects.point.*", properties: "X Y Z", unit: "Placement"},
	{types: "draftobjects.dimension.LinearDimension", properties: "Start End", when: links("LinkedGeometry"), role: Computed},
	{types: "draftobjects.dimension.LinearDimension", properties: "Distance", role: Computed},
	{types: "draftobjects.label.*", properties: "Points", when: is("StraightDirection", "0", "1"), role: Computed},
	{types: "draftobjects.label.*", properties: "Text", when: not(is("LabelType", "0")), role: Computed},
	{types: "draftobjects.layer.*", properties: "Group", traits: Members},

	// Draft's arrays. An expanded one has an object for each element, which a user may move.
	// On opening, the count is taken from the length of the lists.
	{types: arrays, properties: "Count ExpandArray " + elementLists, unit: "Count"},
	{types: "draftobjects.array.* draftobjects.pointarray.*", properties: "Count", when: not(is("ExpandArray", "true")), role: Computed},
	{types: "draftobjects.patharray.*", properties: "Count", when: all(is("SpacingMode", "1"), not(is("ExpandArray", "true"))), role: Computed},
	{types: "draftobjects.array.* draftobjects.pointarray.*", properties: "Count", role: Implied, causes: anything},
	{types: arrays, properties: "PlacementList", when: not(is("ExpandArray", "true")), role: Computed},
	{types: arrays, properties: "ScaleList", when: isUnscaled, role: Computed},
	{types: arrays, properties: elementLists, role: Implied, causes: "Count ArrayType NumberX NumberY NumberZ NumberPolar NumberCircles"},

	// BIM.
	{types: layouts + " ArchPanel.PanelSheet", properties: "Shape", role: Computed},
	{types: components, properties: "Shape", when: links("Base", "CloneOf", "Source", "Boundaries", "Pipes", "Path"), role: Computed},
	{types: "ArchWall.* ArchStructure.* ArchStairs.* ArchPrecast.*", properties: "Shape", when: positive("Length", "Width"), role: Computed},
	{types: "ArchPipe.* ArchPanel.*", properties: "Shape", when: positive("Length"), role: Computed},
	{types: "ArchComponent.*", properties: "Shape HorizontalArea VerticalArea PerimeterLength", unit: "Shape"},
	{types: bim, properties: "Area HorizontalArea VerticalArea PerimeterLength MaterialsTable", role: Computed},
	{types: bim, properties: "IfcData", role: Implied, causes: anyProperty}, // it repeats the IFC attributes
	{types: bim, properties: "IfcType PredefinedType", unit: "IfcType"},
	{types: bim, properties: "Additions Subtractions Hosts Group Objects", traits: Members},
	{types: "ArchWall.* ArchPipe.* ArchRebar.*", properties: "Length", when: links("Base"), role: Computed},
	{types: "ArchWall.*", properties: "CountEntire CountBroken", when: is("MakeBlocks", "true"), role: Computed},
	{types: "ArchStructure.*", properties: "ComputedLength", role: Computed},
	{types: "ArchStructure.*", properties: "Nodes", role: Implied, causes: "Length Width Height Base Normal NodesOffset"},
	{types: "ArchRoof.*", properties: "Heights BorderLength RidgeLength", role: Computed},
	{types: "ArchStairs.*", properties: "AbsTop RiserHeight TreadDepth OutlineLeft OutlineLeftAll OutlineRight OutlineRightAll", role: Computed},
	{types: "ArchStairs.*", properties: "BlondelRatio", role: Implied, causes: anything},
	{types: "ArchRebar.*", properties: "PlacementList Spacing TotalLength", role: Computed},
	{types: "ArchRebar.*", properties: "Amount CustomSpacing", unit: "Amount"},
	{types: "ArchCurtainWall.*", properties: "HorizontalMullionNumber VerticalMullionNumber DiagonalMullionNumber PanelNumber", role: Computed},
	{types: "ArchFence.*", properties: "NumberOfPosts NumberOfSections", role: Computed},
	{types: "ArchTruss.*", properties: "TrussAngle", role: Computed},
	{types: "ArchPanel.*", properties: "FillRatio", role: Computed},
	{types: "ArchSite.*", properties: "Perimeter ProjectedArea AdditionVolume SubtractionVolume", role: Computed},
}
