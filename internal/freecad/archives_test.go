package freecad_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/merge"
	"github.com/interlock-cad/interlock/internal/freecad/words"
	"github.com/interlock-cad/interlock/internal/samples"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// repacked returns a file zipped again with the entries that arrange names. One that the file lacks holds its own name and the note.
func repacked(t *testing.T, file []byte, note string, arrange func([]string) []string) []byte {
	t.Helper()
	var names []string
	files := map[string]*zip.File{}
	for _, f := range Must(zip.NewReader(bytes.NewReader(file), int64(len(file))))(t).File {
		names, files[f.Name] = append(names, f.Name), f
	}
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, name := range arrange(names) {
		if f := files[name]; f != nil {
			Check(t, w.Copy(f))
		} else if entry := Must(w.Create(name))(t); !strings.HasSuffix(name, "/") {
			Must(fmt.Fprint(entry, name, note))(t)
		}
	}
	Check(t, w.Close())
	return out.Bytes()
}

func adding(extra ...string) func([]string) []string {
	return func(names []string) []string { return append(names, extra...) }
}

func TestWhatAnArchiverAddsChangesNothing(t *testing.T) {
	base, wide, hole := sample(t, "1.0", "bracket"), samples.File("1.0", "wide"), sample(t, "1.0", "hole")
	littered := read(t, repacked(t, wide, "", adding("__MACOSX/", "__MACOSX/._Document.xml", ".DS_Store", "thumbnails/", "Thumbs.db")))
	Equal(t, littered.Flaws(), nil)
	Equal(t, merged(t, base, littered, hole), merged(t, base, read(t, wide), hole))
}

func TestANoteThatIsZippedInIsKept(t *testing.T) {
	noted := func(name, note string) *document.Document {
		return read(t, repacked(t, samples.File("1.0", name), note, adding("notes.txt")))
	}
	base := sample(t, "1.0", "bracket")
	for _, sides := range [][2]*document.Document{{noted("wide", "!"), sample(t, "1.0", "hole")}, {sample(t, "1.0", "hole"), noted("wide", "!")}} {
		Equal(t, string(entries(t, merged(t, base, sides[0], sides[1]))["notes.txt"]), "notes.txt!")
	}
	Equal(t, Must(merge.Merge(base, noted("wide", "!"), noted("hole", "?"), nil))(t).Conflicts[0].Property, "notes.txt")
}

// FreeCAD is the judge of whether a file loads whole.
func TestARezippedFileIsFlawedJustIfFreeCADLosesSomething(t *testing.T) {
	onEachFreeCAD(t, func(t *testing.T, b *bench) {
		_, pairs := b.edit("kit", []pair{{Name: "1", A: wide, B: bigHole}})
		file := Must(os.ReadFile(b.path("1.a")))(t)
		cases := []struct {
			name, cause string
			arrange     func([]string) []string
		}{
			{"littered", "", func(names []string) []string { return append(slices.Insert(names, 2, "folder/"), ".DS_Store") }},
			{"reversed", "another order", func(names []string) []string { slices.Reverse(names[1:]); return names }},
			{"stripped", "lacks", func(names []string) []string {
				return slices.DeleteFunc(names, func(name string) bool { return strings.HasSuffix(name, ".brp") })
			}},
			{"streamed", "as a stream", func(names []string) []string { return slices.Insert(names, 2, ".DS_Store") }},
		}
		steps := []step{{Path: b.path("out")}}
		for _, c := range cases {
			Check(t, os.WriteFile(b.path(c.name), repacked(t, file, "", c.arrange), 0o600))
			steps = append(steps, step{Path: b.path(c.name)})
		}
		Contains(t, strings.Join(b.merge("base", "reversed", "1.b", "out", nil).Warnings, "\n"), "ours", "another order")
		measured := b.measure(steps...) // FreeCAD gives up at the last
		for _, c := range cases {
			flaws := strings.Join(b.open(c.name).Flaws(), "\n")
			Contains(t, flaws, c.cause)
			Equal(t, flaws == "", measured[b.path(c.name)].differs(pairs[0].AfterA) == "")
		}
		Equal(t, measured[b.path("out")].differs(pairs[0].AfterAB), "")
	})
}

func TestAFolderThatWasZippedWholeIsNamed(t *testing.T) {
	file := repacked(t, samples.File("1.0", "wide"), "", func([]string) []string { return []string{"part/", "part/Document.xml"} })
	_, err := document.Read(bytes.NewReader(file), int64(len(file)))
	Contains(t, fmt.Sprint(err), `the folder "part"`)
}

func TestBinaryShapesMergeAsTextOnesDo(t *testing.T) {
	const binary = `App.ParamGet("User parameter:BaseApp/Preferences/Document").SetBool("SaveBinaryBrep", %s); `
	onEachFreeCAD(t, func(t *testing.T, b *bench) {
		_, pairs := b.edit("kit", []pair{{Name: "1", A: fmt.Sprintf(binary, "True") + corner, B: fmt.Sprintf(binary, "False") + boss + "; doc.Imported" + moved}})
		Contains(t, string(entries(t, Must(os.ReadFile(b.path("1.a")))(t))["Document.xml"]), `.bin"`)
		Equal(t, texts(words.Diff(b.open("base"), b.open("1.a"))), []string{"+ Fillet"})
		Equal(t, b.merge("base", "1.a", "1.b", "out", nil).Conflicts, nil)
		Equal(t, b.merge("base", "1.b", "1.a", "swapped", nil).Conflicts, nil)
		measured := b.measure(step{Path: b.path("out")}, step{Path: b.path("swapped")})
		for _, name := range []string{"out", "swapped"} {
			Equal(t, measured[b.path(name)].Outcome.differs(pairs[0].AfterAB.Outcome), "")
		}
	})
}
