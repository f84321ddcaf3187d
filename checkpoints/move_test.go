package checkpoints_test

import (
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// addFile makes an item of the project P whose head is a revision, and returns its content.
func addFile(t *testing.T, u *User, item, filename, content string) string {
	t.Helper()
	u.NewItem(item, "P")
	Must(u.Commit(t.Context(), item, client.Push{Content: strings.NewReader(content), Filename: filename, Status: "released"}))(t)
	return content
}

func linksOf(t *testing.T, u *User, item string) []string {
	t.Helper()
	file := u.File(item, "")
	return Must(document.Read(strings.NewReader(file), int64(len(file))))(t).Links()
}

func TestAMoveKeepsTheItemAndRewritesItsLinks(t *testing.T) {
	n, first, second := setUp(t)
	ctx := t.Context()
	bracket := addFile(t, first, "bracket", "parts/bracket.FCStd", sample("bracket"))
	addFile(t, first, "sub", "sub.FCStd", Assembly(t, "parts/bracket.FCStd", "../library/screw.FCStd"))
	top := addFile(t, first, "top", "top.FCStd", Assembly(t, "sub.FCStd", "Parts/Bracket.FCStd"))
	second.Follow("project", "P", "latest")
	released := n.Editor("released")
	released.Follow("project", "P", "latest_released")
	session := second.Hold("bracket", "sketch", "Sketch")
	first.Hold("top", "assembly", "")
	events := n.Editor("viewer").Listen("bracket", "top")

	moved := Must(first.Move(ctx, client.Move{PartNumber: "bracket", To: "plate.FCStd"}, client.Move{PartNumber: "sub", To: "a/b/unit.FCStd"}))(t)
	Equal(t, len(moved.Files), 3)
	Equal(t, linksOf(t, first, "sub"), []string{"../../../library/screw.FCStd", "../../plate.FCStd"})
	Equal(t, linksOf(t, first, "top"), []string{"a/b/unit.FCStd", "plate.FCStd"})
	Equal(t, first.File("bracket", ""), bracket)
	Equal(t, first.File("top", "revision=1"), top)
	first.Do("GET /api/items/bracket/where-used").Has(`{"items": [{"part_number": "sub"}, {"part_number": "top"}]}`)
	first.Do("GET /api/items/bracket/edit-sessions").Has(`{"sessions": [{"session_id": %q}]}`, session)
	heard := events.Heard("item.moved", "item.relinked")
	HasJSON(t, heard[0].Data, `{"part_number": "bracket", "from": "parts/bracket.FCStd", "to": "plate.FCStd"}`)
	n.Admin.Do("GET /api/audit?action=item.moved").Has(`{"entries": [{"part_number": "sub", "actor": "first"}, {"part_number": "bracket"}]}`)
	second.Do("GET /api/subscriptions/resolve?workstation_id=" + second.Station).
		Has(`{"items": [{"filename": "plate.FCStd", "is_checkpoint": false}, {"filename": "a/b/unit.FCStd", "is_checkpoint": true}, {}]}`)
	released.Do("GET /api/subscriptions/resolve?workstation_id="+released.Station).
		Has(`{"items": [{"filename": "parts/bracket.FCStd"}, {"filename": "sub.FCStd"}, {"file_hash": %q}]}`, Hash(top))

	// Neither a push under the old name nor a revert takes the move back.
	second.Push("bracket", sample("wide"), `{"filename": "parts/bracket.FCStd", "base_hash": %q}`, Hash(bracket)).Is(200)
	Equal(t, Must(first.Item(ctx, "bracket"))(t).Head.Filename, "plate.FCStd")
	Must(first.Revert(ctx, "top", client.Version{Revision: 1}, ""))(t)
	Equal(t, linksOf(t, first, "top"), []string{"a/b/unit.FCStd", "plate.FCStd"})
	first.Push("top", top, `{}`).Is(200).Has(`{"warnings": [%q, %q]}`,
		"top.FCStd links to Parts/Bracket.FCStd, which has been moved to plate.FCStd", "top.FCStd links to sub.FCStd, which has been moved to a/b/unit.FCStd")
}

func TestAnEditFromBeforeAMoveFollowsIt(t *testing.T) {
	_, first, second := setUp(t)
	addFile(t, first, "lid", "lid.FCStd", Assembly(t))
	addFile(t, first, "box", "box.FCStd", Assembly(t))
	base := addFile(t, first, "top", "top.FCStd", Assembly(t, "lid.FCStd"))
	Must(first.Move(t.Context(), client.Move{PartNumber: "lid", To: "box.FCStd"}, client.Move{PartNumber: "box", To: "lid.FCStd"}))(t)
	first.Do("GET /api/items/top/uses").Has(`{"items": [{"part_number": "lid"}]}`)
	Must(first.Move(t.Context(), client.Move{PartNumber: "top", To: "all/top.FCStd"}))(t)

	edit := Assembly(t, "lid.FCStd", "lid.FCStd")
	second.Push("top", edit, `{"base_hash": %q}`, Hash(base)).Is(200).Has(`{"merged": true}`)
	Equal(t, linksOf(t, first, "top"), []string{"../box.FCStd"})
	second.Push("top", Assembly(t, "lid.FCStd", "lid.FCStd", "box.FCStd"), `{"base_hash": %q}`, Hash(edit)).Is(200)
	Equal(t, linksOf(t, first, "top"), []string{"../box.FCStd", "../lid.FCStd"})
}

func TestRefusedMovesChangeNothing(t *testing.T) {
	n, first, second := setUp(t)
	addFile(t, first, "lid", "parts/lid.FCStd", Assembly(t))
	addFile(t, first, "box", "box.FCStd", Assembly(t))
	addFile(t, first, "top", "secret.FCStd", Assembly(t, "parts/lid.FCStd"))
	move := func(item, to string) Reply {
		return second.Do("POST /api/moves", `{"moves": [{"part_number": %q, "to": %q}]}`, item, to)
	}
	first.Do("PUT /api/items/top", `{"permissions": [{"access": "public"}]}`).Is(200)
	before := n.Snapshot()
	for _, taken := range []string{"Parts/LID.FCStd", "parts", "parts/lid.FCStd/box.FCStd"} {
		move("box", taken).Fails(409, "already_exists", "parts/lid.FCStd")
	}
	Equal(t, move("box", "../box.FCStd").Text("error"), "invalid_value")
	move("lid", "cover.FCStd").Fails(403, "forbidden", "secret.FCStd")
	second.Do("POST /api/moves", `{"moves": [{"part_number": "box", "from": "old", "to": "new"}]}`).Fails(409, "head_moved", "box.FCStd")
	Equal(t, n.Snapshot(), before)

	first.Do("PUT /api/items/top", `{"permissions": []}`).Is(200)
	Equal(t, strings.Contains(string(move("lid", "cover.FCStd").Fails(403, "forbidden", "may not read").Body), "secret"), false)
	move("box", "Box.FCStd").Is(200)
	second.NewItem("other", "Q")
	second.Revise("other", "x", "draft")
	move("other", "Box.FCStd").Is(200)
}

func TestRevert(t *testing.T) {
	n, first, second := setUp(t)
	ctx := t.Context()
	first.Push(part, "v2", `{}`).Is(200)
	first.Push(part, "v3", `{}`).Is(200)
	events := second.Listen(part)
	first.Do("POST "+path+"/revert", `{"revision": 1, "head_hash": %q}`, Hash("v2")).Fails(409, "head_moved")
	Equal(t, Must(first.Revert(ctx, part, client.Version{Revision: 1}, Hash("v3")))(t).HeadHash, Hash("v1"))
	events.Expect("item.reverted", `{"revision": 1, "file_hash": %q, "replaced_hash": %q}`, Hash("v1"), Hash("v3"))
	Must(first.Revert(ctx, part, client.Version{Hash: Hash("v2")}, ""))(t)
	Equal(t, first.File(part, ""), "v2")
	n.Admin.Do("GET /api/audit?action=item.reverted").Has(`{"entries": [{"actor": "first"}, {}]}`)

	second.Hold(part, "assembly", "")
	first.Do("POST "+path+"/revert", `{"revision": 1}`).Fails(409, "locked_by_other", "second")
	Equal(t, n.Count("checkpoints WHERE kept"), 0)
}

func TestAMoveSeesAPathThatAwaitsItsFile(t *testing.T) {
	_, first, second := setUp(t)
	addFile(t, first, "a", "a.txt", "a")
	Must(second.ItemAt(t.Context(), client.Scope{Project: "P"}, "b.txt"))(t)
	_, err := first.Move(t.Context(), client.Move{PartNumber: "a", To: "B.txt"})
	Equal(t, client.Code(err), client.CodeAlreadyExists)
	Contains(t, err.Error(), "awaits its first push")
}
