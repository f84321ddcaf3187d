package release_test

import (
	"cmp"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	. "github.com/interlock-cad/interlock/internal/freecad/release"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

var v0_20, v1_0, v1_1 = numbered("0.20"), numbered("1.0"), numbered("1.1")

func numbered(name string) Release {
	r, _ := Parse(name)
	return r
}

func TestReleasesAreOrderedByNumber(t *testing.T) {
	names := []string{"0.9", "0.20", "1.0", "1.1", "26.3"}
	for i, a := range names {
		Equal(t, Must(Parse(a))(t).String(), a)
		for j, b := range names {
			Equal(t, Must(Parse(a))(t).Compare(Must(Parse(b))(t)), cmp.Compare(i, j))
		}
	}
	for _, bad := range []string{"", "1", "1.", "1.1.3", "-1.0", "one.two"} {
		if r, err := Parse(bad); err == nil {
			t.Errorf("%q is read as %s", bad, r)
		}
	}
}

func TestEveryLineOfTheCatalogueReads(t *testing.T) {
	releases, kinds := Catalogued()
	for _, kind := range kinds {
		for _, r := range releases {
			for name, p := range Properties(r, kind) {
				if p.Name != name || p.Kind == "" {
					t.Errorf("%s of %s in %s is malformed", name, kind, r)
				}
			}
		}
	}
}

func open(t *testing.T, path string) *document.Document {
	t.Helper()
	f := Must(document.Open(path))(t)
	t.Cleanup(func() { Check(t, f.Close()) })
	return f.Document
}

// fixtures returns pairs of a file that an older release's window saved, and what 1.1's made of it.
func fixtures(t *testing.T) map[string][2]*document.Document {
	pairs := map[string][2]*document.Document{}
	for _, path := range Must(filepath.Glob("testdata/*/*.resaved.FCStd"))(t) {
		pairs[strings.TrimSuffix(path[len("testdata/"):], ".resaved.FCStd")] = [2]*document.Document{open(t, strings.Replace(path, ".resaved", "", 1)), open(t, path)}
	}
	Equal(t, len(pairs), 4)
	return pairs
}

func TestOpeningInTheWindowIsNoEdit(t *testing.T) {
	for name, pair := range fixtures(t) {
		old, resaved := pair[0], pair[1]
		before := Differences(old, resaved)
		found := slices.DeleteFunc(Differences(Convert(old, resaved), resaved), func(property string) bool {
			return strings.HasPrefix(property, "Ground.view.") // its script was not attached when it was made
		})
		if len(found) > 0 {
			t.Errorf("%s shows %v", name, found)
		}
		Equal(t, Differences(old, resaved), before)
		Equal(t, Convert(resaved, resaved) == resaved, true)
	}
}

func TestChoicesAndMaterialsHaveNames(t *testing.T) {
	resaved := fixtures(t)["0.20/sketches"][1]
	sketch, name := resaved.ByName["Sketch"], func(name string, _ bool) string { return name }
	for _, r := range []Release{numbered("0.18"), v0_20, v1_1, numbered("27.1")} {
		Equal(t, name(Choice(r, sketch, sketch.Prop("MapMode"))), "FlatFace")
	}
	Equal(t, name(Choice(v1_1, sketch, sketch.View.Get("DrawStyle"))), "Solid")
	Equal(t, name(Material(sketch.Prop("ShapeMaterial").Value().Attr("uuid"))), "Default")

	hole := Specimen(v1_1, "PartDesign::Hole", "ThreadType", "1", "ThreadClass", "1")
	Equal(t, name(Choice(v1_1, hole, hole.Prop("ThreadClass"))), "4H")
}

func TestDoubt(t *testing.T) {
	for _, c := range []struct {
		object   *document.Object
		property string
		from, to Release
		want     string
	}{
		{Specimen(v1_1, "PartDesign::Pad"), "", v0_20, v1_1, ""},
		{Specimen(v1_1, "PartDesign::Pad"), "Length", v1_0, v1_1, ""},
		{Specimen(v1_1, "PartDesign::Pad", "SideType", "1"), "Length", v1_0, v1_1, "FreeCAD 1.0 and 1.1 name the two sides of an extrusion differently"},
		{Specimen(v1_0, "PartDesign::Boolean", "UsePlacement", "true"), "UsePlacement", v1_0, v1_1, "FreeCAD 1.1 has no setting UsePlacement"},
		{Specimen(v1_1, "PartDesign::Pad", "Type", "5"), "Type", v1_1, v0_20, "FreeCAD 0.20 does not offer UpToShape for Type"},
		{Specimen(v0_20, "App::MeasureDistance"), "", v0_20, v1_1, "FreeCAD 1.1 has no objects of this type"},
	} {
		Equal(t, Doubt(c.object, c.property, c.from, c.to), c.want)
	}
}

func TestSpellingsDifferOnlyInForm(t *testing.T) {
	for _, pair := range [][2]string{{"12mm", "=12 mm"}, {"width", "'width"}, {"=max(A1,2)", "=max(A1; 2)"}, {"=Box.Length*.Width", "=Box.Length * Width"}} {
		Equal(t, PlainCell(pair[0]), PlainCell(pair[1]))
	}
	for _, pair := range [][2]string{{"12 mm", "'12 mm"}, {"A1", "=A1"}, {"a b", "'ab"}, {"=<<a b>>", "=<<ab>>"}, {"=A.B", "=AB"}} {
		if PlainCell(pair[0]) == PlainCell(pair[1]) {
			t.Errorf("%q is taken for %q", pair[0], pair[1])
		}
	}
}

// damaged returns d without some of its properties, elements and attributes.
func damaged(d *document.Document, random *rand.Rand) *document.Document {
	damage := func(s document.Sheet) document.Sheet {
		s.Props = slices.DeleteFunc(slices.Clone(s.Props), func(*document.Property) bool { return random.IntN(12) == 0 })
		return s.Mapped(func(p *document.Property) *document.Property {
			return p.WithElement(p.El.Rewrite(func(el *document.Element) *document.Element {
				if el != p.El && random.IntN(12) == 0 {
					return nil
				}
				for name := range el.Attrs() {
					if random.IntN(12) == 0 {
						return el.Without(name)
					}
				}
				return el
			}))
		})
	}
	objects := slices.Clone(d.Objects)
	for i, o := range objects {
		objects[i] = new(*o)
		objects[i].Model, objects[i].View = damage(o.Model), damage(o.View)
	}
	return d.WithObjects(d.Self, objects)
}

func TestMalformedDocumentsConvert(t *testing.T) {
	for _, pair := range fixtures(t) {
		random := rand.New(rand.NewPCG(Seed(), 0))
		for range 40 {
			old, newer := damaged(pair[0], random), damaged(pair[1], random)
			for _, converted := range []*document.Document{Convert(old, newer), Restore(old, newer)} {
				for _, o := range old.Objects {
					Equal(t, converted.ByName[o.Name] != nil, true)
					Doubt(converted.ByName[o.Name], "", Of(old), Of(newer))
				}
			}
		}
	}
}
