package sessions_test

import (
	"testing"

	"github.com/interlock-cad/interlock/client"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// A node that remembers a caller must still notice when their rights end.
func TestALockNeedsItsRightsAtThatMoment(t *testing.T) {
	n, first, second := bracket(t)
	first.NewItem("other")
	first.Graph("other", "Sketch", "Apart")
	first.Hold("other", "sketch", "Apart")
	id := first.Hold(part, "sketch", "Sketch")
	release, claim := "DELETE "+sessionPath(id), `{"workstation_id": "`+first.Station+`", "context_level": "sketch", "object_id": "Sketch"}`

	second.Do(release).Is(403)
	n.As("ilk_unknown").Do(release).Is(401)
	unlock(first, "other", id).Is(404)
	second.Do("POST /api/items/other/edit-session", claim).Is(404)
	n.As("ilk_unknown").Do("POST /api/items/other/edit-session", claim).Is(401)

	second.Acquire(part, "sketch", "Sketch").Is(409)
	n.Admin.Do("PUT /api/users/second", `{"role": "viewer"}`).Is(200)
	second.Acquire(part, "sketch", "Sketch").Is(403)
	n.Admin.Do("PUT /api/users/second", `{"role": "editor"}`).Is(200)
	private := Must(first.CreateItem(t.Context(), "private", client.ItemDetails{}))(t)
	unlock(second, "private", second.Hold("private", "sketch", "Sketch")).Is(204)
	first.Do("PUT /records/"+private.ID+"/permissions", `{"permissions": []}`).Is(200)
	second.Acquire("private", "sketch", "Sketch").Is(404)

	for _, lapse := range []string{
		`UPDATE accounts SET disabled = $1 WHERE id = $2`,
		`UPDATE tokens SET expires_at = CASE WHEN $1 THEN now() END WHERE account_id = $2`,
	} {
		first.Acquire(part, "sketch", "Sketch").Is(200)
		n.SQL(lapse, true, first.ID)
		first.Do(release).Is(401)
		first.Acquire("other", "sketch", "Sketch").Is(401)
		n.SQL(lapse, false, first.ID)
	}
	Equal(t, n.Count("edit_sessions"), 2)
	Check(t, second.RequestHandoff(t.Context(), part, id, ""))
	first.Do(release).Is(204)
	Equal(t, n.Count("handoff_requests"), 0)
}
