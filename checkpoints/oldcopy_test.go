package checkpoints_test

import (
	"fmt"
	"strings"
	"testing"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

const careful = `{"base_hash": %q, "refuse_old_copy": true}`

func TestAnOldCopySaysWhatItWouldUndo(t *testing.T) {
	t.Parallel()
	n := Start(t)
	users := map[byte]*User{'a': n.Editor("author"), 'c': n.Editor("colleague")}
	// A step is who pushes (a) or commits (A), and what. The author then pushes the file on top of the last.
	for i, c := range []struct {
		steps, file string
		refused     bool
		says        []string
	}{
		{"A1 C2", "1", true, []string{"old copy, revision 1 by author", "would undo revision 2 by colleague", "revert FILE --revision 1"}},
		{"A1 c2 c3 A4", "2", true, []string{"old copy, the push by colleague of 2", "would undo revision 2 by author", ", the push by colleague"}},
		{"A1 c2 A2", "1", true, []string{"would undo revision 2"}},
		{"A1 A2 A3", "1", true, []string{"would undo revision 3 by author", "revision 2 by author"}},
		{"A1 c2 a3 a4 a5 a6 a7 a8", "1", true, []string{"and 2 more by author, colleague"}},
		{"C1 A2", "1", false, []string{"old copy, revision 1 by colleague", "undoes revision 2 by author"}},
		{"C1 a2 a3", "1", false, []string{"undoes the push by author"}},
		{"A1 c2 c1 a3", "1", false, []string{"undoes the push by author"}},
		{"A1 C2", "2", false, []string{`"warnings":[]`}},
		{"A1 C2", "3", false, []string{`"warnings":[]`}},
	} {
		item, head := fmt.Sprint("item", i), ""
		users['a'].NewItem(item)
		for step := range strings.FieldsSeq(c.steps) {
			if user := users[step[0]]; user != nil {
				user.Push(item, step[1:], `{}`).Is(200)
			} else {
				users[strings.ToLower(step)[0]].Revise(item, step[1:], "draft")
			}
			head = step[1:]
		}
		reply := users['a'].Push(item, c.file, careful, Hash(head))
		if Contains(t, string(reply.Body), c.says...); !c.refused {
			reply.Is(200)
			continue
		}
		reply.Fails(409, "old_copy")
		Equal(t, users['a'].File(item, ""), head)
		Contains(t, string(users['a'].Push(item, c.file, `{"base_hash": %q}`, Hash(head)).Is(200).Body), "old copy", "undoes")
	}
	Equal(t, n.Count("checkpoints WHERE pinned"), 0)
}

func TestAnOldCopyIsKnownAcrossMergesAndAfterItsBytesAreGone(t *testing.T) {
	n, first, second := bracket(t)
	base, wide, hole := Hash(sample("bracket")), sample("wide"), sample("hole")
	first.Push(part, wide, careful, base).Is(200)
	second.Push(part, sample("bracket"), careful, base).Has(`{"warnings": []}`) // behind, and undoing nothing
	head := second.Push(part, hole, careful, base).Has(`{"merged": true}`).Text("head_hash")
	n.SQL(`DELETE FROM checkpoints`)

	second.Push(part, hole, careful, head).Fails(409, "old_copy", "would undo the push by "+first.Name, "width 60 mm → 80 mm")
	first.Push(part, wide, careful, head).Fails(409, "old_copy", "would undo the push by "+second.Name, "radius 4 mm → 6 mm")
	second.Push(part, sample("bracket"), careful, Hash(wide)).Fails(409, "old_copy", "width 60 mm → 80 mm")
	Equal(t, Hash(first.File(part, "")), head)
}

func TestAnEarlierHeadThatWasKeptDoesNotStandForTheHead(t *testing.T) {
	_, first, second := setUp(t)
	second.Push(part, "their work", `{"base_hash": %q}`, Hash("v1")).Is(200)
	first.Push(part, "v1", `{"base_hash": %q, "session_id": "lost"}`, Hash("their work")).Fails(409, "session_lost")
	first.Push(part, "an edit of v1", `{"base_hash": %q}`, Hash("v1")).Fails(409, "stale_base")
	Equal(t, first.File(part, ""), "their work")
}
