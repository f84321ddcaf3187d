package bundles_test

import (
	"archive/zip"
	"bytes"
	"io"
	"regexp"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/internal/samples"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

func sample(name string) string { return string(samples.File("1.0", name)) }

// history makes a project with revisions, a merge, a kept push, links and an item that has no file.
func history(t *testing.T) (*Node, *Shell) {
	t.Helper()
	n := Start(t)
	first, second := n.Editor("first"), n.Editor("second")
	shell := first.Shell()
	shell.Write("cad/bracket.FCStd", sample("bracket"))
	shell.Write("cad/assembly.FCStd", sample("assembly"))
	shell.Run("import", "cad", "--project", "P")
	shell.Run("item", "update", "bracket", "--description", "A plate, 8 mm")
	first.NewItem(`1/4" <bolt>`, "P")
	first.NewItem("elsewhere", "Q")
	base := Hash(sample("bracket"))
	first.Push("bracket", sample("wide"), `{"base_hash": %q}`, base).Has(`{"merged": false}`)
	second.Push("bracket", sample("hole"), `{"base_hash": %q}`, base).Has(`{"merged": true}`)
	second.Push("bracket", sample("narrow"), `{"base_hash": %q}`, base).Fails(409, "merge_conflict")
	shell.Run("export", "project", "P", "-o", "P.zip")
	return n, shell
}

func TestAProjectMovesWithItsHistory(t *testing.T) {
	t.Parallel()
	from, exporter := history(t)
	exporter.Run("export", "project", "p", "-o", "again.zip")
	Equal(t, Hash(exporter.Read("again.zip")), Hash(exporter.Read("P.zip")))

	to := Start(t)
	to.Editor("first").Shell().Fails("admin", "import-bundle", exporter.Path("P.zip"))
	admin := to.Admin.Shell()
	Contains(t, admin.Run("import-bundle", exporter.Path("P.zip")), "Imported 3 items")
	admin.Run("export", "project", "P")
	Equal(t, Hash(admin.Read("P.interlock.zip")), Hash(exporter.Read("P.zip")))
	Equal(t, admin.Run("log", "bracket"), exporter.Run("log", "bracket"))
	Equal(t, to.Admin.File("bracket", ""), from.Admin.File("bracket", ""))
	to.Admin.Do("GET /api/items/bracket/where-used").Has(`{"items": [{"part_number": "assembly"}]}`)
	Contains(t, admin.Run("import-bundle", exporter.Path("P.zip")), "Imported 0 items; 3 here already")

	newcomer := to.Editor("newcomer")
	newcomer.Push("bracket", sample("pin"), `{"base_hash": %q}`, Hash(sample("bracket"))).Has(`{"merged": true}`)
	shell := newcomer.Shell()
	shell.Run("subscribe", "item", "assembly")
	shell.Run("sync")
	Equal(t, shell.Tree("."), exporter.Tree("cad"))
}

func TestABadBundleChangesNoItem(t *testing.T) {
	t.Parallel()
	_, exporter := history(t)
	to := Start(t)
	admin, good := to.Admin.Shell(), exporter.Read("P.zip")
	edited := func(name string, edit func(string) string) string {
		var out bytes.Buffer
		w := zip.NewWriter(&out)
		for _, f := range Must(zip.NewReader(strings.NewReader(good), int64(len(good))))(t).File {
			content := string(Must(io.ReadAll(Must(f.Open())(t)))(t))
			if f.Name == name {
				content = edit(content)
			}
			Must(io.WriteString(Must(w.Create(f.Name))(t), content))(t)
		}
		Check(t, w.Close())
		return out.String()
	}
	for cause, bundle := range map[string]string{
		"not a bundle": good[:len(good)/2],
		"rev1.FCStd":   edited("items/bracket/rev1.FCStd", func(s string) string { return s + "!" }),
		"format":       edited("manifest.json", func(s string) string { return regexp.MustCompile(`"format": ?1`).ReplaceAllString(s, `"format":2`) }),
		"status":       edited("manifest.json", func(s string) string { return strings.ReplaceAll(s, `"released"`, `"shipped"`) }),
	} {
		admin.Write("bad.zip", bundle)
		admin.Fails(cause, "import-bundle", "bad.zip")
	}
	to.Admin.NewItem("BRACKET")
	admin.Fails("bracket", "import-bundle", exporter.Path("P.zip"))
	Equal(t, to.Count("items"), 1)

	admin.Write("kept.zip", "an earlier export")
	admin.Fails("no item or project", "export", "item", "missing", "-o", "kept.zip")
	Equal(t, admin.Read("kept.zip"), "an earlier export")
}
