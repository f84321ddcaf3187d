package checkpoints_test

import (
	"regexp"
	"testing"

	"github.com/interlock-cad/interlock/internal/samples"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// savedBy returns a sample that says that another release of FreeCAD saved it.
func savedBy(t *testing.T, release, name string) string {
	t.Helper()
	return Rezip(t, sample(name), func(entries []ZipEntry) {
		entries[0].Content = regexp.MustCompile(`ProgramVersion="[^"]*"`).ReplaceAllString(entries[0].Content, `ProgramVersion="`+release+`R1 (Git)"`)
	})
}

// inProject starts a server whose item is the bracket of 0.20, in a project that names a release.
func inProject(t *testing.T, release string) (n *Node, first, second *User) {
	t.Helper()
	n, first, second = bracket(t)
	n.Admin.Do("PUT "+path, `{"projects": ["Gearbox"]}`).Is(200)
	Must(n.Admin.SetFreeCADRelease(t.Context(), "gearbox", release))(t)
	return n, first, second
}

func TestANewerFileBecomesTheHeadOnlyWhenAsked(t *testing.T) {
	_, first, second := inProject(t, "0.20")
	wide, base := string(samples.File("1.0", "wide")), Hash(sample("bracket"))
	first.Push(part, wide, `{"context": "autosave", "base_hash": %q}`, base).Is(200)
	first.Form("POST "+path+"/revisions", "meta", `{}`, "file", wide).Fails(409, "newer_release", "kept")
	id := first.Push(part, wide, `{"base_hash": %q}`, base).
		Fails(409, "newer_release", "FreeCAD 1.0", "Gearbox uses FreeCAD 0.20", "--allow-newer-release", "kept").
		Has(`{"head_hash": %q, "project": "Gearbox", "project_release": "0.20", "file_release": "1.0"}`, base).Text("checkpoint_id")
	Equal(t, first.File(part, "checkpoint="+id), wide)

	resolve := "POST " + path + "/checkpoints/" + id + "/resolve"
	first.Do(resolve, `{"head_hash": %q}`, base).Fails(409, "newer_release")
	Equal(t, first.File(part, ""), sample("bracket"))
	first.Do(resolve, `{"head_hash": %q, "allow_newer_release": true}`, base).Is(200).Has(`{"head_hash": %q}`, Hash(wide))

	// The head is that new now, so work goes on; but it goes no further unasked.
	second.Push(part, string(samples.File("1.0", "wide_hole")), `{"base_hash": %q}`, Hash(wide)).Is(200)
	second.Push(part, savedBy(t, "1.1", "pin"), `{}`).Fails(409, "newer_release", "FreeCAD 1.1")
	second.Push(part, savedBy(t, "1.1", "pin"), `{"allow_newer_release": true}`).Is(200)
}

func TestANewerFileArrivesByAMergeOnlyWhenAsked(t *testing.T) {
	_, first, second := inProject(t, "0.20")
	push(first, "pin", "bracket").Is(200)
	wide, base := savedBy(t, "0.21", "wide"), Hash(sample("bracket"))
	second.Push(part, wide, `{"base_hash": %q}`, base).Fails(409, "newer_release", "FreeCAD 0.21")
	Equal(t, first.File(part, ""), sample("pin"))

	second.Push(part, wide, `{"base_hash": %q, "allow_newer_release": true}`, base).Has(`{"merged": true}`)
	push(first, "hole", "bracket").Has(`{"merged": true}`)
	Equal(t, edits(t, first), []string{widened, drilled, pinned})
}

func TestReleasesCompareAsNumbersAndTheOldestHolds(t *testing.T) {
	n, first, _ := inProject(t, "1.10")
	first.Push(part, savedBy(t, "26.3", "wide"), `{}`).Fails(409, "newer_release", "FreeCAD 26.3", "FreeCAD 1.10")
	first.Push(part, savedBy(t, "1.9", "wide"), `{}`).Is(200)
	first.Push(part, savedBy(t, "1.10.2", "wide"), `{}`).Is(200)
	first.Push(part, "not a FreeCAD file", `{}`).Is(200)

	n.Admin.Do("PUT "+path, `{"projects": ["Gearbox", "Spares", "Unnamed"]}`).Is(200)
	Must(n.Admin.SetFreeCADRelease(t.Context(), "Spares", "1.2"))(t)
	first.Push(part, savedBy(t, "1.9", "wide"), `{}`).Fails(409, "newer_release", "Spares uses FreeCAD 1.2")
	Must(n.Admin.SetFreeCADRelease(t.Context(), "Spares", ""))(t)
	first.Push(part, savedBy(t, "1.9", "wide"), `{}`).Is(200)
}
