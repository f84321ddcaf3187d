package checkpoints_test

import (
	"bytes"
	"testing"

	"github.com/interlock-cad/interlock/client"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

func TestRetiringAndUndeleting(t *testing.T) {
	n, first, second := setUp(t)
	ctx := t.Context()
	lid := addFile(t, first, "lid", "lid.FCStd", Assembly(t))
	addFile(t, first, "top", "top.FCStd", Assembly(t, "lid.FCStd"))
	second.Follow("project", "P", "latest")
	delivered := func() int { return len(Must(second.Subscribed(ctx, second.Station))(t)) }

	first.Do("POST /api/retirements", `{"part_numbers": ["lid"]}`).Fails(409, "in_use", "top.FCStd")
	session := second.Hold("lid", "sketch", "")
	first.Do("POST /api/retirements", `{"part_numbers": ["lid", "top"]}`).Fails(409, "locked_by_other", "second")
	Check(t, second.Unlock(ctx, "lid", session))
	events := first.Listen("lid")
	Check(t, first.Retire(ctx, "lid", "top"))
	events.Expect("item.retired", `{"part_number": "lid", "filename": "lid.FCStd"}`)

	first.Do("PUT /api/items/lid", `{"description": "still retired"}`).Is(200)
	Equal(t, delivered(), 0)
	Equal(t, len(Must(first.Items(ctx, client.ItemFilter{}))(t)), 1)
	Equal(t, len(Must(first.RetiredItems(ctx, client.ItemFilter{Project: "p"}))(t)), 2)
	Equal(t, Must(second.Item(ctx, "lid"))(t).RetiredAt != nil, true)
	second.Acquire("lid", "sketch", "").Fails(409, "retired")
	kept := second.Push("lid", "late", `{}`).Fails(409, "retired").Text("checkpoint_id")
	Equal(t, second.File("lid", "checkpoint="+kept), "late")

	var bundle bytes.Buffer
	Check(t, first.ExportProject(ctx, "P", &bundle))
	other := Start(t)
	Must(other.Admin.ImportBundle(ctx, bytes.NewReader(bundle.Bytes()), int64(bundle.Len())))(t)
	Equal(t, len(Must(other.Admin.RetiredItems(ctx, client.ItemFilter{Project: "P"}))(t)), 2)
	Equal(t, Must(other.Admin.Undelete(ctx, "top", "lid"))(t), []string{})
	other.Admin.Do("GET /api/items/top/uses").Has(`{"items": [{"part_number": "lid"}]}`)

	addFile(t, first, "successor", "Lid.FCStd", "new")
	first.Do("POST /api/undeletions", `{"part_numbers": ["lid"]}`).Fails(409, "already_exists", "successor")
	Check(t, first.Retire(ctx, "successor"))
	Contains(t, Must(first.Undelete(ctx, "top"))(t)[0], "lid.FCStd")
	Must(first.Undelete(ctx, "lid"))(t)
	Equal(t, delivered(), 2)
	Equal(t, first.File("lid", "revision=1"), lid)
	first.Do("GET /api/items/top/uses").Has(`{"items": [{"part_number": "lid"}]}`)
	second.Hold("lid", "sketch", "")
	n.Admin.Do("GET /api/audit?action=item.undeleted").Has(`{"entries": [{"part_number": "lid"}, {"part_number": "top"}]}`)
}

func TestAPurgeLeavesOnlyTheAuditTrail(t *testing.T) {
	n, first, second := setUp(t)
	ctx := t.Context()
	secret := addFile(t, first, "Secret", "secret.FCStd", sample("bracket"))
	first.Push("secret", "v1", `{}`).Is(200) // bytes that another item has too
	second.Push("secret", "refused", `{"session_id": "lost"}`).Is(409)
	Must(first.Move(ctx, client.Move{PartNumber: "secret", To: "hidden.FCStd"}))(t)
	addFile(t, first, "top", "top.FCStd", Assembly(t, "hidden.FCStd"))
	n.Admin.Do("POST /api/items/secret/purge").Fails(409, "in_use")

	Check(t, n.Admin.Purge(ctx, "top"))
	events := second.Listen("secret")
	Check(t, n.Admin.Purge(ctx, "secret"))
	HasJSON(t, events.Heard("record.deleted", "item.purged")[1].Data, `{"part_number": "Secret"}`)
	first.Do("GET /api/items/secret").Is(404)
	Equal(t, n.Count("blobs WHERE hash = ANY ($1)", []string{Hash(secret), Hash("refused")}), 0)
	Equal(t, first.File(part, ""), "v1")
	n.Admin.Do("GET /api/audit?part_number=SECRET").Has(`{"entries": [{"action": "item.purged", "part_number": "Secret", "detail": {"filename": "hidden.FCStd"}}]}`)
	addFile(t, second, "secret", "secret.FCStd", secret)
}

func TestAPartThatTheLastReleaseUsesIsNotRetired(t *testing.T) {
	_, first, _ := setUp(t)
	addFile(t, first, "lid", "lid.FCStd", Assembly(t))
	addFile(t, first, "top", "top.FCStd", Assembly(t, "lid.FCStd"))
	Must(first.Move(t.Context(), client.Move{PartNumber: "lid", To: "cover.FCStd"}))(t)
	first.Revise("top", Assembly(t), "draft")
	first.Do("POST /api/retirements", `{"part_numbers": ["lid"]}`).Fails(409, "in_use", "top.FCStd (revision 1)")
	Check(t, first.Retire(t.Context(), "lid", "top"))
	Must(first.Undelete(t.Context(), "lid", "top"))(t)
	Must(first.SetStatus(t.Context(), "top", 2, "released"))(t)
	Check(t, first.Retire(t.Context(), "lid"))
}

func TestALinkThatNewlyLeadsNowhereIsNamed(t *testing.T) {
	_, first, _ := setUp(t)
	ctx := t.Context()
	first.NewItem("another project's", "Q")
	first.Push("another project's", Assembly(t), `{"filename": "lid.FCStd"}`).Is(200)
	addFile(t, first, "lid", "lid.FCStd", Assembly(t))
	addFile(t, first, "top", "top.FCStd", Assembly(t, "lid.FCStd"))
	first.Revise("top", Assembly(t), "released")
	Check(t, first.Retire(ctx, "lid"))

	deleted := []string{"top.FCStd links to lid.FCStd, which has been deleted; `interlock undelete` brings it back"}
	Equal(t, Must(first.Revert(ctx, "top", client.Version{Revision: 1}, ""))(t).Warnings, deleted)
	Check(t, first.Retire(ctx, "top"))
	Equal(t, Must(first.Undelete(ctx, "top"))(t), deleted)
	first.Push("top", Assembly(t, "lid.FCStd", "pin.FCStd"), `{}`).Has(`{"warnings": ["top.FCStd links to pin.FCStd, where the project has no file"]}`)
}
