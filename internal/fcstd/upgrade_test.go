package fcstd_test

import (
	"os"
	"slices"
	"testing"

	"github.com/interlock-cad/interlock/internal/fcstd"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// upgraded returns a file of FreeCAD 0.20, "old", or what 1.1 made of it.
func upgraded(t *testing.T, name string) *fcstd.Document {
	t.Helper()
	return read(t, Must(os.ReadFile("testdata/upgrade/"+name+".FCStd"))(t))
}

func TestWhatANewReleaseConvertsIsNobodysEdit(t *testing.T) {
	old := upgraded(t, "old")
	Equal(t, texts(fcstd.Diff(old, upgraded(t, "resaved"))), nil)
	Equal(t, len(fcstd.EditsBetween(old, upgraded(t, "resaved"))), 0)
	Equal(t, texts(fcstd.Diff(old, upgraded(t, "box"))), []string{"+ Box"})
}

// Merging from the old file must give what merging from its converted form does.
func TestTwoPeopleUpgradeOneFileAtOnce(t *testing.T) {
	edits := []string{"resaved", "box", "pin", "other_pin", "no_pin"}
	for _, ours := range edits {
		for _, theirs := range edits {
			t.Run(ours+" and "+theirs, func(t *testing.T) {
				from := func(base string) []string {
					outline := read(t, merged(t, upgraded(t, base), upgraded(t, ours), upgraded(t, theirs))).Outline()
					return slices.Sorted(slices.Values(outline))
				}
				Equal(t, from("old"), from("resaved"))
			})
		}
	}
}
