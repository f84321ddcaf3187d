package agent

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/freecad/merge"
	"github.com/interlock-cad/interlock/internal/workstation/workspace"
)

func TestErrorsHaveNoIDsOrCommands(t *testing.T) {
	for err, want := range map[error]string{
		fmt.Errorf("/tmp/a.FCStd: %w", workspace.ErrNotFound):                                                        "This file is not in a project's folder, so it is not shared.",
		errors.New("the file is damaged; save it again. Your file is kept as checkpoint 01MAMM3N3PW7J2Y263X0EBEZK4"): "The file is damaged; save it again.",
		errors.New("there is no file " + strings.Repeat("a1", 32) + " of lid; `interlock log` lists them"):           "There is no file of lid.",
		errors.New("it is of a newer release; push with --allow-newer-release"):                                      "It is of a newer release.",
		errors.New("machinist is editing 100200300400."):                                                             "machinist is editing 100200300400.", //nolint:revive // it is a sentence
		&client.Error{Code: client.CodeLockedByOther, Holder: &client.Holder{User: "ann"}}:                           "ann is editing something that this would change. Try again when they are done.",
	} {
		if got := explain(err); got != want {
			t.Errorf("%q is explained as %q, want %q", err, got, want)
		}
	}
}

func TestTheAuthorOfAConflictIsWhoLastSetItsValue(t *testing.T) {
	set := func(user, name, to string) edit {
		return edit{user, []client.Change{{Object: "Sketch", Property: "Constraints", To: to, Text: "Sketch: " + name + " 1 mm → " + to}}}
	}
	edits := []edit{ // newest first
		{"eve", []client.Change{{Object: "Pad", Text: "- Pad"}}},
		set("dan", "height", "80 mm"), set("cy", "width", "80 mm"), set("bo", "width", "0 mm"), set("me", "depth", "3 mm"),
	}
	for _, c := range []struct{ object, theirs, want string }{
		{"Sketch", "width 80 mm", "cy"},
		{"Sketch", "width 80 mm; height 80 mm", "cy dan"},
		{"Fillet", "- Pad", "eve"},
		{"Sketch", "something else", "bo cy dan"},
		{"", "the shared file", "bo cy dan eve"},
		{"Pocket", "something else", ""},
	} {
		got := authorsOf(merge.Conflict{Object: c.object, Property: "Constraints", Theirs: c.theirs}, edits, true, "me")
		if strings.Join(got, " ") != c.want {
			t.Errorf("%q is by %v, want %s", c.theirs, got, c.want)
		}
	}
	if got := authorsOf(merge.Conflict{Object: "Sketch", Theirs: "something else"}, edits, false, "me"); got != nil {
		t.Errorf("with some edits unknown, it is put down to %v", got)
	}
}
