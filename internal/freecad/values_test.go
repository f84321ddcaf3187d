package freecad_test

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"regexp"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/merge"
	"github.com/interlock-cad/interlock/internal/freecad/words"
	"github.com/interlock-cad/interlock/internal/samples"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

func property(name, kind, value string) string {
	return fmt.Sprintf(`<Property name="%s" type="%s">%s</Property>`, name, kind, value)
}

func choice(name string, index int) string {
	return property(name, "App::PropertyEnumeration", fmt.Sprintf(`<Integer value="%d"/>`, index))
}

func length(name string, mm int) string {
	return property(name, "App::PropertyLength", fmt.Sprintf(`<Float value="%d"/>`, mm))
}

// documentOf returns a document of FreeCAD 1.1. Each object is a name, a type and properties. The
// view's properties are those of the first, and further entries are names and contents by turns.
func documentOf(t *testing.T, objects [][3]string, view string, more ...string) *document.Document {
	t.Helper()
	var list, data string
	for _, o := range objects {
		list += fmt.Sprintf(`<Object type="%s" name="%s"/>`, o[1], o[0])
		data += fmt.Sprintf(`<Object name="%s"><Properties Count="0">%s</Properties></Object>`, o[0], o[2])
	}
	files := []string{"Document.xml", `<Document SchemaVersion="4" ProgramVersion="1.1R1" StringHasher="1"><Properties Count="0"></Properties>` +
		`<Objects Count="1">` + list + `</Objects><ObjectData Count="1">` + data + `</ObjectData></Document>`}
	if view != "" {
		files = append(files, "GuiDocument.xml", `<Document SchemaVersion="1"><ViewProviderData Count="1"><ViewProvider name="`+objects[0][0]+
			`"><Properties Count="0">`+view+`</Properties></ViewProvider></ViewProviderData></Document>`)
	}
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for files = append(files, more...); len(files) > 0; files = files[2:] {
		Must(io.WriteString(Must(w.Create(files[0]))(t), files[1]))(t)
	}
	Check(t, w.Close())
	return read(t, out.Bytes())
}

func objectOf(t *testing.T, kind, properties, view string, more ...string) *document.Document {
	t.Helper()
	return documentOf(t, [][3]string{{"It", kind, properties}}, view, more...)
}

func TestASizeThatTheOtherSideMadeIdle(t *testing.T) {
	pocket := func(kind, mm int) *document.Document {
		return objectOf(t, "PartDesign::Pocket", length("Length", mm)+choice("Type", kind), "")
	}
	result := Must(merge.Merge(pocket(0, 10), pocket(1, 10), pocket(0, 4), nil))(t)
	Contains(t, strings.Join(result.Warnings, "\n"), `"It: Length 10 mm → 4 mm" is kept from theirs but has no effect, because of "It: Type Length → ThroughAll" from ours`)
	result = Must(merge.Merge(pocket(1, 10), pocket(0, 10), pocket(1, 4), nil))(t)
	Equal(t, strings.Contains(strings.Join(result.Warnings, "\n"), "no effect"), false)
}

func TestAConflictNamesEachSidesProperty(t *testing.T) {
	hole := func(kind, mm int) *document.Document {
		return objectOf(t, "PartDesign::Hole", length("Depth", mm)+choice("DepthType", kind), "")
	}
	c := Must(merge.Merge(hole(0, 5), hole(1, 5), hole(0, 7), nil))(t).Conflicts[0]
	Equal(t, []string{c.Reason, c.Ours, c.Theirs},
		[]string{"ours changed DepthType of It and theirs changed Depth, which depend on each other", "DepthType ThroughAll", "Depth 7 mm"})
}

func TestLostEdgesAreCalledSo(t *testing.T) {
	chamfer := func(a, b string) *document.Document {
		return objectOf(t, "PartDesign::Chamfer", property("Base", "App::PropertyLinkSub",
			`<LinkSub value="Pad" count="2"><Sub value="`+a+`"/><Sub value="`+b+`"/></LinkSub>`), "")
	}
	c := Must(merge.Merge(chamfer("Edge1", "Edge2"), chamfer("?Edge1", "Edge2"), chamfer("Edge1", "?Edge2"), nil))(t).Conflicts[0]
	Contains(t, c.Reason, "has lost faces or edges that It uses")
	Equal(t, c.Ours, "Pad (lost Edge1, Edge2)")
}

func TestColours(t *testing.T) {
	const grey, red, green = 0xccccccff, 0xff0000ff, 0x00ff00ff
	painted := func(percent int, faces ...uint32) *document.Document {
		list := []uint32{uint32(len(faces))}
		for _, colour := range faces {
			list = append(list, 0, colour, 0, 0, 0, math.Float32bits(float32(percent)/100))
		}
		return objectOf(t, "Part::Box", "", property("ShapeAppearance", "App::PropertyMaterialList", `<MaterialList file="List" version="3"/>`)+
			property("Transparency", "App::PropertyPercent", fmt.Sprintf(`<Integer value="%d"/>`, percent)),
			"List", string(Must(binary.Append(nil, binary.LittleEndian, list))(t))+strings.Repeat("\x00", 12*len(faces)))
	}
	Equal(t, texts(words.Diff(painted(0, grey), painted(0, grey, red, grey))), []string{"It: colour #cccccc → #cccccc with Face2 #ff0000"})
	Equal(t, texts(words.Diff(painted(0, grey, red, grey), painted(0, grey, red, green))), []string{"It: colour of Face3 #cccccc → #00ff00"})

	merged := read(t, written(t, Must(merge.Merge(painted(0, grey), painted(0, red), painted(50, grey), nil))(t)))
	Equal(t, texts(words.Diff(painted(50, red), merged)), nil)
	Equal(t, len(Must(merge.Merge(painted(0, grey), painted(0, red), painted(50, green), nil))(t).Conflicts), 1)
}

func TestBothDrawOnOneView(t *testing.T) {
	view := func(picked string, lengths ...int) *document.Document {
		var lines string
		for _, x := range lengths {
			lines += fmt.Sprintf(`<CosmeticEdge><Points><Point X="0" Y="0"/><Point X="%d" Y="0"/></Points></CosmeticEdge>`, x)
		}
		return documentOf(t, [][3]string{
			{"View", "TechDraw::DrawViewPart", property("CosmeticEdges", "TechDraw::PropertyCosmeticEdgeList", `<CosmeticEdgeList count="1">`+lines+`</CosmeticEdgeList>`)},
			{"Size", "TechDraw::DrawViewDimension", property("References2D", "App::PropertyLinkSubList", `<LinkSubList count="1"><Link obj="View" sub="`+picked+`"/></LinkSubList>`)},
		}, "")
	}
	merged := read(t, written(t, Must(merge.Merge(view("Edge1"), view("Edge1", 5), view("Edge1", 7), nil))(t)))
	Equal(t, texts(words.Diff(view("Edge1"), merged)), []string{"View: CosmeticEdges (none) → line from (0, 0) to (5, 0), line from (0, 0) to (7, 0)"})
	Equal(t, len(Must(merge.Merge(view("Edge1"), view("Edge1", 5), view("Edge9", 7), nil))(t).Conflicts), 1)
}

func TestPartsThatSolvingMovedOnBothSides(t *testing.T) {
	at := func(name string, x float64) string {
		return property(name, "App::PropertyPlacement", fmt.Sprintf(`<PropertyPlacement Px="%f" Py="0" Pz="0" Q0="0" Q1="0" Q2="0" Q3="1"/>`, x))
	}
	joint := func(a, b string, offset float64) string {
		end := func(name, part string) string {
			return property(name, "App::PropertyXLinkSub", `<XLink file="" name="`+part+`"/>`)
		}
		return choice("JointType", 3) + at("Offset1", offset) + at("Placement1", 0) + at("Placement2", 0) + end("Reference1", a) + end("Reference2", b)
	}
	assembly := func(first, second, slid float64) *document.Document {
		return documentOf(t, [][3]string{
			{"Frame", "App::Link", at("Placement", 0)},
			{"Ram", "App::Link", at("Placement", slid)},
			{"Ground", "App::FeaturePython", property("ObjectToGround", "App::PropertyLinkGlobal", `<Link value="Frame"/>`)},
			{"First", "App::FeaturePython", joint("Frame", "Ram", first)},
			{"Second", "App::FeaturePython", joint("Frame", "Ram", second)},
		}, "")
	}
	result := Must(merge.Merge(assembly(0, 0, 0), assembly(2, 0, 1.5), assembly(0, 1, 0.5), nil))(t)
	Equal(t, result.Conflicts, nil)
	Contains(t, strings.Join(result.Warnings, "\n"), "Ram moved a little on both")
	for _, dragged := range []*document.Document{assembly(0, 1, 30), assembly(0, 0, 0.5)} {
		Equal(t, len(Must(merge.Merge(assembly(0, 0, 0), assembly(2, 0, 1.5), dragged, nil))(t).Conflicts), 1)
	}
}

func TestADimensionThatFollowedItsEdge(t *testing.T) {
	const edge = `
CASCADE Topology V1, (c) Matra-Datavision
Locations 0
Curve2ds 0
Curves 1
1 %[1]s 0 0 0 1 0
Polygon3D 0
PolygonOnTriangulations 0
Surfaces 0
Triangulations 0

TShapes 3
Ve
1e-07
%[1]s 0 0
0 0

0101101
*
Ve
1e-07
%[1]s 5 0
0 0

0101101
*
Ed
 1e-07 1 1 0
1  1 0 0 5
0

0101000
+3 0 -2 0 *

+1 0
`
	dimension := func(name, x string) *document.Document {
		return objectOf(t, "TechDraw::DrawViewDimension",
			property("References2D", "App::PropertyLinkSubList", `<LinkSubList count="1"><Link obj="View" sub="`+name+`"/></LinkSubList>`)+
				property("SavedGeometry", "Part::PropertyTopoShapeList", `<ShapeList count="1"><TopoShape file="0.brp"/></ShapeList>`),
			"", "0.brp", fmt.Sprintf(edge, x))
	}
	Equal(t, texts(words.Diff(dimension("Edge1", "14"), dimension("Edge3", "13.99999995"))), nil)
	Equal(t, texts(words.Diff(dimension("Edge1", "14"), dimension("Edge3", "20"))), []string{"It: References2D View (Edge1) → View (Edge3)"})
}

func TestTheLoserGivesUpWhatNeedsALostVariable(t *testing.T) {
	variable := func(name string, value int) string {
		return fmt.Sprintf(`<Property name="%s" type="App::PropertyLength" group="Base"><Float value="%d"/></Property>`, name, value)
	}
	model := func(variables, size, expression string) *document.Document {
		var binding string
		if size != "" {
			binding = `<Expression path="` + size + `" expression="` + expression + `"/>`
		}
		return documentOf(t, [][3]string{{"Sizes", "App::VarSet", variables}, {"Box", "Part::Box", length("Height", 1) + length("Width", 1) +
			property("ExpressionEngine", "App::PropertyExpressionEngine", `<ExpressionEngine count="1">`+binding+`</ExpressionEngine>`)}}, "")
	}
	base, ours := model(variable("old", 1), "", ""), model(variable("old", 1), "Width", "Sizes.old")
	result := Must(merge.Merge(base, ours, model(variable("new", 2), "Height", "Sizes.new"), always(merge.Ours)))(t)
	Equal(t, texts(words.Diff(ours, read(t, written(t, result)))), nil)
}

func TestAConflictUsesItsAuthorsLabels(t *testing.T) {
	radius := regexp.MustCompile(`(name="Radius"[^>]*>\s*<Float value=")[^"]*`)
	for _, release := range samples.Releases {
		file := samples.File(release, "fillet")
		smaller := read(t, rezipped(t, file, radius.ReplaceAll(entries(t, file)["Document.xml"], []byte("${1}0.3"))))
		c := Must(merge.Merge(sample(t, release, "bracket"), smaller, read(t, file), nil))(t).Conflicts[0]
		Equal(t, []string{c.Name(), c.Ours}, []string{"Fillet", "+ Fillet"})
		Contains(t, c.Reason, "both sides picked Edge", "our Fillet, and the other side's Fillet")
	}
}
