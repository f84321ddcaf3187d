package workspace_test

import (
	"strings"
	"testing"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

func TestAnOldCopyGoesOnlyOnPurpose(t *testing.T) {
	const file = "bracket.FCStd"
	tm := newTeam(t, tree{file: sample("bracket"), "notes.txt": "1"})
	tm.publish(file, sample("wide"))
	tm.publish("notes.txt", "2")
	tm.colleague.Run("sync")
	tm.colleague.Write(file, sample("bracket"))
	tm.colleague.Write("notes.txt", "1")
	for _, command := range []string{"push", "commit"} {
		out, _ := tm.colleague.Exits(1, command)
		Contains(t, out, "refused    "+file, "refused    notes.txt", "revision 1 by author", "would undo revision 2 by author", "width 60 mm → 80 mm")
	}
	Equal(t, tm.colleague.Run("outbox", "--json"), "[]\n")
	Equal(t, tm.editor.File("bracket", ""), sample("wide"))

	tm.colleague.Run("revert", file, "--revision", "1")
	tm.colleague.Run("push", "--allow-old-copy")
	tm.author.Run("sync")
	Equal(t, tm.author.Tree("."), tree{file: sample("bracket"), "notes.txt": "1"})

	for _, content := range []string{"a mistake", "1"} {
		tm.author.Write("notes.txt", content)
		tm.author.Run("push")
	}
	Equal(t, tm.editor.File("notes", ""), "1")
}

func TestAWriteWithARefusedLoginFailsAndIsNotLost(t *testing.T) {
	tm := newTeam(t, tree{"a.txt": "1"})
	tm.editor.Do("DELETE /api/tokens/" + tm.editor.Do("GET /api/tokens").Text("tokens.0.id")).Is(204)
	tm.author.Write("a.txt", "2")
	out, _ := tm.author.Exits(1, "push")
	Contains(t, out, "a.txt", "revoked")
	tm.author.Fails("revoked", "push")
	tm.author.Fails("revoked", "kv", "put", "app", "key", "1")

	tm.author.Env = tm.colleague.Env
	tm.author.Run("push")
	Equal(t, tm.Admin.File("a", ""), "2")
}

func TestAKeptPushIsDiscardedOrSettled(t *testing.T) {
	tm := newTeam(t, tree{"a.step": "base"})
	tm.publish("a.step", "the author's")
	tm.colleague.Write("a.step", "the colleague's")
	tm.colleague.Exits(1, "push")
	tm.colleague.Run("discard", "a.step")
	Equal(t, tm.Count("checkpoints"), 0)
	Contains(t, tm.colleague.Run("status"), "modified")
	tm.colleague.Fails("no kept push", "discard", "a")

	tm.colleague.Exits(1, "push")
	tm.colleague.Run("resolve", "a.step", "--all", "theirs")
	log := tm.colleague.Run("log", "a.step")
	Contains(t, log, "conflict settled")
	Equal(t, strings.Contains(log, "merged"), false)
}
