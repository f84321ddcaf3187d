package workspace_test

import (
	"strings"
	"testing"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

func TestAnyNameIsUpdatedOrFailsAlone(t *testing.T) {
	tm := newTeam(t, tree{"plain.step": "0"})
	names := []string{
		strings.Repeat("n", 250) + ".step", "x." + strings.Repeat("e", 253), strings.Repeat("d", 255) + "/deep.step",
		"-dash.step", "dot.", "space ", " lead.step", "dir /in.step", `q"*?<>|%#.step`,
	}
	impossible := []string{"latin\xe9.step", "new\nline.step", `back\slash.step`, "c:drive.step"}
	for _, name := range append(impossible, names...) {
		tm.author.Write(name, "1")
	}
	for _, command := range [][]string{{"import", "."}, append([]string{"push", "--"}, impossible...)} {
		out, _ := tm.author.Exits(1, command...)
		Contains(t, out, "failed     latin", "not valid UTF-8", "failed     new line.step", "control character", "failed     back", "failed     c:drive")
		Equal(t, strings.Count(out, "failed  "), len(impossible))
	}
	Equal(t, tm.Count("items"), 1+len(names))

	tm.colleague.Run("sync")
	for name := range tm.colleague.Tree(".") {
		tm.colleague.Write(name, "2")
	}
	tm.colleague.Run("push")
	tm.author.Run("sync")
	for _, name := range names {
		Equal(t, name+tm.author.Read(name), name+"2")
		tm.author.Write(name, "3")
		tm.colleague.Write(strings.TrimSpace(name), "in conflict")
	}
	tm.author.Run(append([]string{"push", "--"}, names...)...)
	Equal(t, strings.Count(tm.colleague.Run("sync"), "set aside"), len(names))
	Equal(t, len(tm.colleague.Tree(".")), 1+2*len(names))
}
