package release_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	. "github.com/interlock-cad/interlock/internal/freecad/release"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

var specimens = []string{"extrusions", "features", "holes", "sketches", "solids", "variants"}

// edit is a statement about a specimen's objects, and a difference that it must leave.
type edit struct{ specimen, statement, shows string }

var newerEdits = []edit{
	{"extrusions", "Pad.Type = 'UpToLast'", "Pad.Type"},
	{"extrusions", "Pad.Type = 'UpToFirst'", "Pad.Type"},
	{"extrusions", "Pad.Type = 'UpToFace'", "Pad.Type"},
	{"extrusions", "Pad.Type = 'UpToShape'", "Pad.Type"},
	{"extrusions", "Pocket.Type = 'ThroughAll'", "Pocket.Type"},
	{"extrusions", "Through.Type = 'Length'", "Through.Type"},
	{"extrusions", "Pad.SideType = 'Symmetric'", "Pad.SideType"},
	{"extrusions", "Centred.SideType = 'One side'", "Centred.SideType"},
	{"extrusions", "Sided.Reversed = not Sided.Reversed", "Sided.Reversed"},
	{"extrusions", "Pocket.Suppressed = True", "Pocket.Suppressed"},
	{"holes", "Hole001.ThreadSize = 'M8x1.25'", "Hole001.ThreadSize"},
	{"holes", "Hole003.HoleCutType = 'ISO 10642'", "Hole003.HoleCutType"},
	{"features", "LinearPattern.Spacings = [5, -1, -1]", "LinearPattern.Spacings"},
	{"sketches", "Sketch001.MapMode = 'Deactivated'", "Sketch001.MapMode"},
	{"sketches", "Sketch001.AttachmentSupport = []", "Sketch001.AttachmentSupport"},
	{"sketches", "Sketch001.toggleConstruction(1)", "Sketch001.Geometry"},
	{"sketches", "Sketch001.toggleActive(0)", "Sketch001.Constraints"},
	{"sketches", "Sketch003.toggleConstruction(-3)", "Sketch003.ExternalGeo"},
	{"sketches", "Sheet.set('A6', 'twowords')", "Sheet.cells"},
	{"sketches", "Origin001.Label = 'Datum'", "Origin001.Label"},
}

var olderEdits = []edit{
	{"extrusions", "Pad.Midplane = True", "Pad.SideType"},
	{"extrusions", "Pad.Type = 'TwoLengths'", "Pad.SideType"},
	{"extrusions", "Pocket.Type = 'ThroughAll'", "Pocket.Type"},
	{"extrusions", "doc.addObject('PartDesign::Body', 'Added')", "+Added"},
	{"holes", "Hole001.ThreadSize = 'M8'", "Hole001.ThreadSize"},
	{"sketches", "put(Sketch001, Support=[(XZ_Plane, '')], AttachmentSupport=[(XZ_Plane, '')])", "Sketch001.AttachmentSupport"},
}

// run runs statements in FreeCAD, with the module specimens at hand.
func run(t *testing.T, command, dir string, statements ...string) {
	t.Helper()
	out := RunFreeCAD(t, command, dir, fmt.Sprintf("import sys\nsys.path.insert(0, %q)\nfrom specimens import *\n%s\nprint('\\nFINISHED', flush=True)",
		Must(filepath.Abs("testdata"))(t), strings.Join(statements, "\n")), "PYTHONDONTWRITEBYTECODE=1")
	if !strings.Contains(out, "\nFINISHED") {
		t.Fatalf("%s failed:\n%s", command, out[max(0, len(out)-3000):])
	}
}

func editAll(t *testing.T, source, target string, edits []edit) string {
	var pairs [][]string
	for _, e := range edits {
		pairs = append(pairs, []string{e.specimen, e.statement})
	}
	return fmt.Sprintf("edit_all(%q, %q, %s)", source, target, Must(json.Marshal(pairs))(t))
}

func TestConversionAgreesWithFreeCAD(t *testing.T) {
	t.Parallel()
	dir, older, newer := t.TempDir(), OlderFreeCAD(t), CurrentFreeCAD(t)
	file := func(folder string, name any) *document.Document {
		return open(t, fmt.Sprintf("%s/%s/%v.FCStd", dir, folder, name))
	}
	// The first opening changes some values even in the release that made the file.
	run(t, older, dir, "save('made', CORE)", "resave_all('made', 'old')")
	run(t, newer, dir, "resave_all('old', 'new')", editAll(t, "old", "edited", newerEdits))

	Check(t, os.Mkdir(dir+"/converted", 0o700))
	for _, name := range specimens {
		resaved := file("new", name)
		converted := Convert(file("old", name), resaved)
		if found := Differences(converted, resaved); found != nil {
			t.Errorf("opening %s is no edit, but shows as %v", name, found)
		}
		// With no objects to look at, as for those that a merge carries over.
		carried := Convert(file("old", name), resaved.WithObjects(resaved.Self, nil))
		var b strings.Builder
		Check(t, resaved.WithObjects(resaved.Self, carried.Objects).WriteMerged(&b, nil))
		Check(t, os.WriteFile(dir+"/converted/"+name+".FCStd", []byte(b.String()), 0o600))
	}
	for i, e := range newerEdits {
		edited := file("edited", i)
		if found := Differences(Convert(file("old", e.specimen), edited), edited); !slices.Contains(found, e.shows) {
			t.Errorf("%s shows as %v", e.statement, found)
		}
	}

	run(t, newer, dir, "resave_all('converted', 'loaded')")
	run(t, older, dir, "resave_all('new', 'back')", editAll(t, "new", "edited back", olderEdits))
	for _, name := range specimens {
		if found := Differences(file("loaded", name), file("new", name)); found != nil {
			t.Errorf("%s loads otherwise once it is converted: %v", name, found)
		}
		if found := Differences(Restore(file("back", name), file("new", name)), file("new", name)); found != nil {
			t.Errorf("saving %s with the older release is no edit, but shows as %v", name, found)
		}
	}
	for i, e := range olderEdits {
		base := file("new", e.specimen)
		found := Differences(base, Restore(file("edited back", i), base))
		if !slices.Contains(found, e.shows) || slices.ContainsFunc(found, func(name string) bool { return name[0] == '-' }) {
			t.Errorf("%s, in the older release, shows as %v", e.statement, found)
		}
	}
}

func TestCatalogueAgreesWithFreeCAD(t *testing.T) {
	t.Parallel()
	for _, command := range FreeCADs(t) {
		dir := t.TempDir()
		out := RunFreeCAD(t, command, dir, fmt.Sprintf("import runpy\nrunpy.run_path(%q)", Must(filepath.Abs("testdata/survey.py"))(t)), "PYTHONDONTWRITEBYTECODE=1")
		var survey struct {
			Choices   map[string]map[string][]string
			Materials map[string]string
		}
		if text, err := os.ReadFile(dir + "/survey.json"); cmp.Or(err, json.Unmarshal(text, &survey)) != nil {
			t.Fatalf("%s made no survey:\n%s", command, out)
		}
		defaults := open(t, dir+"/defaults.FCStd")
		r := Of(defaults)
		for _, o := range defaults.Objects {
			if !strings.HasPrefix(o.Name, "Specimen") || !strings.HasPrefix(o.Kind, "Part") && !strings.HasPrefix(o.Kind, "Sketcher") {
				continue // the other workbenches depend on how FreeCAD was built
			}
			Equal(t, len(o.Model.Props), len(Properties(r, o.Kind)))
			for _, p := range o.Model.Props {
				byWindow := p.Name == "Visibility" || o.Kind == "PartDesign::Plane" && p.Kind == "App::PropertyLength"
				if listed := Properties(r, o.Kind)[p.Name]; listed == nil || listed.Value() != nil && !p.IsShape() && !byWindow && !Same(listed, p) {
					t.Errorf("in %s, %s has %s", r, o.Kind, p.El.Raw)
				}
			}
			for name, choices := range survey.Choices[o.Kind] {
				if strings.HasPrefix(name, "HoleCutType") { // in the order of the files on this machine
					continue
				}
				Equal(t, strings.Join(Choices(r, o.Kind)[name], "|"), strings.Join(choices, "|"))
			}
		}
		for uuid := range survey.Materials {
			if _, known := Material(uuid); !known {
				t.Errorf("in %s, there is a material %s", r, survey.Materials[uuid])
			}
		}
	}
}
