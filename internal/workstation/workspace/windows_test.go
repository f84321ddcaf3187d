//go:build windows

package workspace_test

import (
	"os"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/client"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

func TestAFileThatAProgramHoldsOpenFailsAloneAndComesLater(t *testing.T) {
	tm := newTeam(t, tree{"held.step": "1", "free.step": "1"})
	tm.publish("held.step", "2")
	tm.publish("free.step", "2")
	reader := Must(os.Open(tm.colleague.Path("held.step")))(t)
	out, _ := tm.colleague.Exits(1, "sync")
	Check(t, reader.Close())
	Contains(t, out, "failed     held.step", "another program has the file open")
	Equal(t, tm.colleague.Tree("."), tree{"held.step": "1", "free.step": "2"})
	tm.colleague.Run("sync")
	Equal(t, tm.colleague.Tree("."), tree{"held.step": "2", "free.step": "2"})
}

func TestAPathIsTakenHoweverWindowsSpellsIt(t *testing.T) {
	const file = "Parts/Lid.step"
	tm := newTeam(t, tree{file: "first"})
	full := tm.author.Path(file)
	for _, spelling := range []string{
		`Parts\Lid.step`, `.\parts\LID.STEP`, `Parts\`, `PARTS`, full, strings.ToLower(full), strings.ReplaceAll(full, `\`, "/"), full[2:], full[:2] + `Parts\Lid.step`,
	} {
		tm.author.Write(file, spelling)
		Contains(t, spelling+": "+tm.author.Run("push", spelling), "pushed     "+file)
		Equal(t, tm.editor.File("Lid", ""), spelling)
	}
	tm.author.Write("Parts/New.step", "new")
	tm.author.Run("push", `parts\new.STEP`)
	tm.colleague.Run("sync")
	Equal(t, tm.colleague.Tree("."), tm.author.Tree("."))
}

func TestAPathMayBeLongerThanMaxPath(t *testing.T) {
	file := strings.Repeat(strings.Repeat("d", 99)+"/", 4) + "part.step"
	tm := newTeam(t, tree{file: "1"})
	tm.publish(file, "2")
	tm.colleague.Run("sync")
	Equal(t, tm.colleague.Tree("."), tree{file: "2"})
}

func TestNamesThatWindowsCannotHaveAreSyncedUnderOthers(t *testing.T) {
	tm := newTeam(t, tree{"a.txt": "a"})
	here := map[string]string{"aux.step": "_aux.step", "NUL/x.step": "_NUL/x.step", "M3:10?.step": "M3_10_.step", "dot./y.": "dot_/y_", "A.TXT": "A (A.TXT).TXT"}
	for _, content := range []string{"1", "2"} {
		want := tree{"a.txt": "a"}
		for name, local := range here {
			if want[local] = content; content == "1" {
				tm.editor.NewItem(name, "P")
			}
			Must(tm.editor.Commit(t.Context(), name, client.Push{Content: strings.NewReader(content), Filename: name}))(t)
		}
		tm.colleague.Run("sync")
		Equal(t, tm.colleague.Tree("."), want)
	}
	tm.colleague.Write("_aux.step", "3")
	tm.colleague.Run("push")
	tm.editor.Do("GET /api/items/aux.step").Has(`{"head": {"filename": "aux.step", "file_hash": %q}}`, Hash("3"))
}
