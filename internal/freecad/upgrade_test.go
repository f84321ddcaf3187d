package freecad_test

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/words"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// upgraded returns a file of FreeCAD 0.20, "old", or what 1.1 made of it.
func upgraded(t *testing.T, name string) *document.Document {
	t.Helper()
	return read(t, Must(os.ReadFile("testdata/upgrade/"+name+".FCStd"))(t))
}

func TestWhatANewReleaseConvertsIsNobodysEdit(t *testing.T) {
	old := upgraded(t, "old")
	Equal(t, texts(words.Diff(old, upgraded(t, "resaved"))), nil)
	Equal(t, len(change.EditsBetween(old, upgraded(t, "resaved"))), 0)
	Equal(t, texts(words.Diff(old, upgraded(t, "box"))), []string{"+ Box"})
}

// Merging from the old file must give what merging from its converted form does.
func TestTwoPeopleUpgradeOneFileAtOnce(t *testing.T) {
	edits := []string{"resaved", "box", "pin", "other_pin", "no_pin"}
	for _, ours := range edits {
		for _, theirs := range edits {
			t.Run(ours+" and "+theirs, func(t *testing.T) {
				from := func(base string) []string {
					outline := words.Outline(read(t, merged(t, upgraded(t, base), upgraded(t, ours), upgraded(t, theirs))))
					return slices.Sorted(slices.Values(outline))
				}
				Equal(t, from("old"), from("resaved"))
			})
		}
	}
}

func TestSidesFromDifferentReleasesMergeOntoTheNewer(t *testing.T) {
	t.Parallel()
	const (
		older = wide + `; doc.recompute(); doc.Pocket.Type = "Length"; doc.recompute();` + corner
		newer = `set_mm(doc.Sketch, "depth", 50); doc.recompute();` + boss
	)
	old := &bench{t: t, command: OlderFreeCAD(t), dir: t.TempDir()}
	current := &bench{t: t, command: CurrentFreeCAD(t), dir: old.dir}
	old.edit("kit", []pair{{Name: "old", A: older, B: "pass"}})
	current.measure(step{old.path("base"), newer, old.path("new")})

	result := current.merge("base", "old.a", "new", "out", nil)
	Equal(t, result.Conflicts, nil)
	Contains(t, strings.Join(result.Warnings, "\n"), "ours was saved by FreeCAD "+FreeCADRelease(t, old.command))
	Equal(t, current.open("out").Version(), current.open("new").Version())
	Equal(t, current.merge("base", "new", "old.a", "swapped", nil).Conflicts, nil)
	measured := current.measure(step{Path: old.path("out")}, step{Path: old.path("swapped")}, step{old.path("new"), older, ""})
	for _, name := range []string{"out", "swapped"} {
		Equal(t, measured[old.path(name)].Outcome.differs(measured[old.path("new")].Outcome), "")
	}
}
