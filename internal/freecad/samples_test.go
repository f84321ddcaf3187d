package freecad_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"hash/crc32"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/flate"

	"github.com/interlock-cad/interlock/dag"
	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/merge"
	"github.com/interlock-cad/interlock/internal/freecad/words"
	"github.com/interlock-cad/interlock/internal/samples"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

func sample(t testing.TB, release, name string) *document.Document {
	t.Helper()
	return read(t, samples.File(release, name))
}

func onEachRelease(t *testing.T, test func(t *testing.T, open func(string) *document.Document)) {
	t.Helper()
	for _, release := range samples.Releases {
		t.Run(release, func(t *testing.T) { test(t, func(name string) *document.Document { return sample(t, release, name) }) })
	}
}

func texts(changes []words.Change) (all []string) {
	for _, c := range changes {
		all = append(all, c.Text)
	}
	return all
}

func entries(t testing.TB, file []byte) map[string][]byte {
	t.Helper()
	all := map[string][]byte{}
	for _, f := range Must(zip.NewReader(bytes.NewReader(file), int64(len(file))))(t).File {
		all[f.Name] = Must(io.ReadAll(Must(f.Open())(t)))(t)
	}
	return all
}

// rezipped returns a document with another Document.xml.
func rezipped(t testing.TB, file, model []byte) []byte {
	t.Helper()
	var out, packed bytes.Buffer
	w, deflater := zip.NewWriter(&out), Must(flate.NewWriter(&packed, 1))(t)
	Must(deflater.Write(model))(t)
	Check(t, deflater.Close())
	Must(Must(w.CreateRaw(&zip.FileHeader{
		Name: "Document.xml", Method: zip.Deflate, ReaderVersion: 20, CRC32: crc32.ChecksumIEEE(model),
		CompressedSize64: uint64(packed.Len()), UncompressedSize64: uint64(len(model)),
	}))(t).Write(packed.Bytes()))(t)
	for _, f := range Must(zip.NewReader(bytes.NewReader(file), int64(len(file))))(t).File[1:] {
		Check(t, w.Copy(f))
	}
	Check(t, w.Close())
	return out.Bytes()
}

// altered returns a document with text replaced in its Document.xml.
func altered(t testing.TB, file []byte, old, replacement string) []byte {
	t.Helper()
	model := string(entries(t, file)["Document.xml"])
	Contains(t, model, old)
	return rezipped(t, file, []byte(strings.ReplaceAll(model, old, replacement)))
}

func TestCones(t *testing.T) {
	onEachRelease(t, func(t *testing.T, open func(string) *document.Document) {
		g := dag.FromDocument(open("bracket"))
		cone := func(name string) []string { return slices.Sorted(maps.Keys(g.Cone(name))) }
		Equal(t, cone("Sketch"), []string{"Pad", "Pocket", "Sketch"})
		Equal(t, cone("Sketch001"), []string{"Pocket", "Sketch001"})
		Equal(t, cone("Sketch002"), []string{"Pad001", "Sketch002"})
		Equal(t, []bool{g.Cone("Body")["Sketch001"], g.Cone("Body")["Sketch002"]}, []bool{true, false})
		Equal(t, open("assembly").Links(), []string{"bracket.FCStd"})

		for name, want := range map[string][]string{"resaved": nil, "red": nil, "wide": {"Sketch"}} {
			var changed []string
			for i, n := range dag.FromDocument(open(name)).Nodes {
				if n.Hash != g.Nodes[i].Hash {
					changed = append(changed, n.Key)
				}
			}
			Equal(t, changed, want)
		}
	})
}

func TestDiffs(t *testing.T) {
	onEachRelease(t, func(t *testing.T, open func(string) *document.Document) {
		for name, want := range map[string][]string{
			"resaved":   nil,
			"wide_hole": {"Sketch: width 60 mm → 80 mm", "Sketch001: radius 4 mm → 6 mm"},
			"fillet":    {"+ Fillet"},
		} {
			Equal(t, texts(words.Diff(open("bracket"), open(name))), want)
		}
		Equal(t, texts(words.Diff(open("fillet"), open("bracket"))), []string{"- Fillet"})
		Contains(t, strings.Join(texts(words.Diff(open("red"), open("blue"))), "\n"), "Body: colour #ff0000 → #0000ff")
		Contains(t, strings.Join(words.Outline(open("wide")), "\n"), "Sketch: width 80 mm", "Pad: Length 8 mm")
	})
}

func merged(t testing.TB, base, ours, theirs *document.Document) []byte {
	t.Helper()
	return written(t, Must(merge.Merge(base, ours, theirs, nil))(t))
}

func TestMergingTheSamples(t *testing.T) {
	onEachRelease(t, func(t *testing.T, open func(string) *document.Document) {
		base := open("bracket")
		file := merged(t, base, open("wide"), open("hole"))
		Equal(t, merged(t, base, open("wide"), open("hole")), file)
		both := read(t, file)
		Equal(t, words.Diff(open("wide_hole"), both), nil)
		Equal(t, []bool{both.Merged(), both.Recomputed(), open("wide_hole").Recomputed()}, []bool{true, false, true})

		Equal(t, Must(merge.Merge(base, open("wide"), open("narrow"), nil))(t).Conflicts, []merge.Conflict{{
			Object: "Sketch", Property: "Constraints", Base: "width 60 mm", Ours: "width 80 mm", Theirs: "width 50 mm",
			Reason: "in Sketch, width was given two values",
		}})
	})
}

func TestColoursAndVisibility(t *testing.T) {
	onEachRelease(t, func(t *testing.T, open func(string) *document.Document) {
		base := open("bracket")
		for _, sides := range [][2]string{{"red", "pin_hidden"}, {"pin_hidden", "red"}, {"wide", "red"}} {
			file := merged(t, base, open(sides[0]), open(sides[1]))
			result := read(t, file)
			besidesRed := map[string][]string{"wide": {"Sketch: width 60 mm → 80 mm"}}[sides[0]]
			Equal(t, texts(words.Diff(open("red"), result)), besidesRed)
			Equal(t, result.Recomputed(), true)
			for entry, start := range map[string]string{"Document.xml": `<Object name="Body001"`, "GuiDocument.xml": `<ViewProvider name="Body001"`} {
				visible := regexp.MustCompile(`(?s)` + start + `.*?name="Visibility".*?value="(\w+)"`).FindSubmatch(entries(t, file)[entry])[1]
				Equal(t, string(visible), fmt.Sprint(sides[0] == "wide"))
			}
		}
		conflicts := Must(merge.Merge(base, open("red"), open("blue"), nil))(t).Conflicts
		Equal(t, conflicts[0].Ours+conflicts[0].Theirs, "#ff0000#0000ff")
	})
}

// A second hole renumbers the edges. The fillet must end up on its own, in the shape that the result stores.
func TestANewPickIsFoundAgain(t *testing.T) {
	onEachRelease(t, func(t *testing.T, open func(string) *document.Document) {
		picked := func(d *document.Document) (*change.State, string) {
			return change.NewState(d), d.ByName["Fillet"].Prop("Base").Picks()[0].Element
		}
		own, name := picked(open("fillet"))
		edge, _ := own.Element(own.ByName["Pocket"], name)
		for _, sides := range [][2]string{{"fillet", "two_holes"}, {"two_holes", "fillet"}} {
			result, name := picked(read(t, merged(t, open("bracket"), open(sides[0]), open(sides[1]))))
			found, _ := result.Shape(result.ByName["Pocket"]).Find(edge)
			Equal(t, name, found)
		}
	})
}

func TestEntriesAreCopiedStillCompressedAndInOrder(t *testing.T) {
	ours := samples.File("1.0", "wide")
	file := merged(t, sample(t, "1.0", "bracket"), read(t, ours), sample(t, "1.0", "hole"))
	var order []string
	packed := func(file []byte) map[string]string {
		all := map[string]string{}
		for _, f := range Must(zip.NewReader(bytes.NewReader(file), int64(len(file))))(t).File {
			if !strings.HasSuffix(f.Name, "Document.xml") && !strings.HasPrefix(f.Name, "thumbnails/") {
				all[f.Name], order = Hash(Must(io.ReadAll(Must(f.OpenRaw())(t)))(t)), append(order, f.Name)
			}
		}
		return all
	}
	got := packed(file)
	var named []string
	for _, m := range regexp.MustCompile(`file="([^"]+)"`).FindAllSubmatch(append(entries(t, file)["Document.xml"], entries(t, file)["GuiDocument.xml"]...), -1) {
		named = append(named, string(m[1]))
	}
	Equal(t, order, named)
	Equal(t, got, packed(ours))
}

func TestWhichLockIsCloser(t *testing.T) {
	edits := change.EditsBetween(sample(t, "1.0", "bracket"), sample(t, "1.0", "wide"))
	Equal(t, len(edits), 1)
	var distances []int
	for _, lock := range [][2]string{{"sketch", "Sketch"}, {"sketch", ""}, {"partdesign", "Body"}, {"partdesign", ""}, {"assembly", ""}, {"partdesign", "Body001"}} {
		distances = append(distances, edits[0].Distance(lock[0], lock[1]))
	}
	Equal(t, distances, []int{0, 1, 2, 3, change.Uncovered, change.Uncovered})
}

func TestTheOrderOfExpressionsIsNoChange(t *testing.T) {
	const a, b = `<Expression path="Constraints[9]" expression="1"/>`, `<Expression path="Constraints[10]" expression="2"/>`
	with := func(expressions string) *document.Document {
		return read(t, altered(t, samples.File("0.20", "bracket"), `<ExpressionEngine count="0">`, `<ExpressionEngine count="2">`+expressions))
	}
	Equal(t, words.Diff(with(a+b), with(b+a)), nil)
}
