package sessions_test

import (
	"testing"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

func TestHandoffGivesTheRequesterFirstClaim(t *testing.T) {
	n, first, second := bracket(t)
	third := n.Editor("third")
	id := first.Hold(part, "sketch", "Sketch")
	holder, requester := first.Listen(), second.Listen()

	first.Do("POST "+sessionPath(id)+"/answer-handoff", `{"answer": "release"}`).Fails(409, "no_handoff_request")
	second.Do("POST "+sessionPath(id)+"/request-handoff", `{"message": "two\nlines"}`).Is(202)
	holder.Expect("edit.handoff_requested", `{"session_id": %q, "requester": "second", "message": "two\nlines"}`, id)
	third.Do("POST " + sessionPath(id) + "/request-handoff").Is(202)
	second.Do("POST "+sessionPath(id)+"/answer-handoff", `{"answer": "release"}`).Fails(403, "forbidden")

	first.Do("POST "+sessionPath(id)+"/answer-handoff", `{"answer": "defer", "message": "soon"}`).Is(200)
	requester.Expect("edit.handoff_answered", `{"session_id": %q, "requester": "second", "answer": "defer", "message": "soon"}`, id)
	second.Acquire(part, "sketch", "Sketch").Has(`{"holder": {"user": "first"}}`)

	first.Do("POST "+sessionPath(id)+"/answer-handoff", `{"answer": "release"}`).Is(200)
	requester.Expect("edit.handoff_answered", `{"answer": "release"}`)
	HasJSON(t, holder.Drain()[3].Data, `{"session_id": %q, "reason": "handoff"}`, id)
	third.Acquire(part, "sketch", "Sketch").Fails(409, "hard_interference", "first claim").Has(`{"holder": {"user": "second"}}`)
	first.Acquire(part, "sketch", "").Fails(409, "hard_interference", "first claim")
	third.Hold(part, "sketch", "Sketch002")

	second.Do("DELETE " + sessionPath(second.Hold(part, "sketch", "Sketch"))).Is(204)
	third.Hold(part, "sketch", "Sketch") // the claim was used up
}

func TestAFirstClaimLapses(t *testing.T) {
	n, first, second := bracket(t)
	id := first.Hold(part, "sketch", "Sketch")
	Check(t, second.RequestHandoff(t.Context(), part, id, ""))
	Check(t, first.AnswerHandoff(t.Context(), part, id, "release", ""))
	first.Acquire(part, "sketch", "Sketch").Is(409)
	n.SQL(`UPDATE first_claims SET expires_at = expires_at - interval '31 seconds'`)
	first.Hold(part, "sketch", "Sketch")
}

func TestForceReleasePreservesWorkAndIsAudited(t *testing.T) {
	n, first, second := bracket(t)
	id := first.Hold(part, "sketch", "Sketch")
	first.Push(part, "older", `{"context": "autosave"}`).Is(200)
	newest := first.Push(part, "newest", `{"context": "autosave"}`).Text("checkpoint_id")
	events := first.Listen()

	n.Admin.Do("DELETE "+sessionPath(id)+"/force-release").Fails(422, "invalid_value", "reason")
	n.Admin.Do("DELETE "+sessionPath(id)+"/force-release", `{"reason": "  "}`).Fails(422, "invalid_value", "reason")
	n.Admin.Do("DELETE "+sessionPath(id)+"/force-release", `{"reason": "on leave"}`).Is(200).Has(`{"preserved_checkpoint_id": %q}`, newest)
	events.Expect("edit.force_released", `{"session_id": %q, "admin": "admin", "reason": "on leave"}`, id)
	events.Expect("edit.session_released", `{"session_id": %q, "reason": "force_released"}`, id)
	n.Admin.Do("GET /api/audit?action=edit.force_released").
		Has(`{"entries": [{"actor": "admin", "part_number": %q, "detail": {"reason": "on leave", "user": "first"}}]}`, part)
	Equal(t, n.Admin.File(part, "checkpoint="+newest), "newest")

	id = second.Hold(part, "sketch", "Sketch")
	n.Admin.Do("DELETE " + sessionPath(id) + "/force-release?reason=test").Is(200).Has(`{"preserved_checkpoint_id": null}`)
}

func TestForceReleaseAndItsAuditEntryAreOneTransaction(t *testing.T) {
	n, first, second := bracket(t)
	id := first.Hold(part, "sketch", "Sketch")
	n.SQL(`ALTER TABLE journal_pending ADD CHECK (type <> 'edit.force_released')`)
	n.Admin.Do("DELETE " + sessionPath(id) + "/force-release?reason=test").Is(500)
	second.Acquire(part, "sketch", "Sketch").Has(`{"holder": {"session_id": %q}}`, id)
}

func TestAHolderWhoLostTheirRoleMayStillLetGo(t *testing.T) {
	n, first, _ := bracket(t)
	id := first.Hold(part, "sketch", "Sketch")
	n.Admin.Do("PUT /api/users/first", `{"role": "viewer"}`).Is(200)
	first.Acquire(part, "sketch", "Sketch").Fails(403, "forbidden", "editor")
	first.Do("DELETE " + sessionPath(id)).Is(204)
}
