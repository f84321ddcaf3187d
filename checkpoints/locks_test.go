package checkpoints_test

import (
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/internal/samples"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

func TestTheOlderOfTwoEquallyCloseLocksHasTheSay(t *testing.T) {
	_, first, second := setUp(t)
	base := string(samples.File("1.0", "bracket"))
	first.Push(part, base, `{"filename": "bracket.FCStd"}`).Is(200)
	first.Hold(part, "sketch", "Sketch")
	second.Hold(part, "partdesign", "Sketch")
	second.Push(part, string(samples.File("1.0", "narrow")), `{"base_hash": %q}`, Hash(base)).Fails(409, "locked_by_other", "first")
	second.Push(part, base[:100], `{"base_hash": %q}`, Hash(base)).Fails(409, "locked_by_other", "whole file")
	first.Push(part, string(samples.File("1.0", "wide")), `{"base_hash": %q}`, Hash(base)).Is(200)
}

func TestALockOnAWholeFileOfAnotherFormatHoldsAgainstAPushWithABase(t *testing.T) {
	_, first, second := setUp(t)
	first.Hold(part, "sketch", "Flange")
	second.Push(part, "v2", `{"base_hash": %q}`, Hash("v1")).Is(200)
	first.Hold(part, "partdesign", "")
	second.Hold(part, "assembly", "")
	second.Push(part, "v3", `{"base_hash": %q}`, Hash("v2")).Fails(409, "locked_by_other", "first").Has(`{"holder": {"context_level": "partdesign"}}`)
	second.Push(part, "v2", `{"base_hash": %q}`, Hash("v2")).Is(200)
	second.Push(part, "v3", `{"base_hash": %q, "context": "autosave"}`, Hash("v2")).Is(200)
	first.Push(part, "v4", `{"base_hash": %q}`, Hash("v2")).Is(200)
	second.Push(part, "v5", `{}`).Is(200)
}

func TestKeptWorkStaysUntilItIsSettled(t *testing.T) {
	n, first, _ := setUp(t)
	kept := func() int { return n.Count("checkpoints WHERE pinned") }
	for _, work := range []string{"a day's work", "sent again", "gone on with"} {
		first.Push(part, work, `{"session_id": "lost", "base_hash": %q}`, Hash("v1")).Is(409)
	}
	first.Push(part, "gone further", `{"base_hash": %q}`, Hash("gone on with")).Is(200)
	Equal(t, kept(), 2)
	first.Push(part, "something else", `{}`).Is(200)
	first.Revise(part, "a revision", "draft").Is(201)
	Equal(t, kept(), 2)
	first.Revise(part, "sent again", "draft").Is(201)
	Equal(t, kept(), 1)
	Equal(t, first.File(part, "hash="+Hash("a day's work")), "a day's work")
}

func TestDisablingAnAccountFreesItsLocksAndPreservesItsWork(t *testing.T) {
	n, first, second := setUp(t)
	first.Hold(part, "sketch", "Sketch")
	first.Hold(part, "partdesign", "")
	autosave := first.Push(part, "unfinished", `{"context": "autosave"}`).Text("checkpoint_id")
	events := second.Listen(part)
	n.Admin.Do("PUT /api/users/first", `{"disabled": true}`).Is(200)
	for range 2 {
		events.Expect("edit.force_released", `{"user": "first", "reason": "the account was disabled", "preserved_checkpoint_id": %q}`, autosave)
		events.Expect("edit.session_released", `{"reason": "force_released"}`)
	}
	second.Hold(part, "sketch", "Sketch")
	Equal(t, n.Count("checkpoints WHERE preserved"), 1)
}

func TestALockOnANameThatTheFileLacksOffersTheNearest(t *testing.T) {
	_, first, second := setUp(t)
	warnings := func(object string, cone ...string) string {
		return string(first.Acquire(part, "sketch", object, cone...).Is(200).Body)
	}
	Equal(t, strings.Contains(warnings("sketch"), "warnings"), false) // there is no graph yet
	first.Do("PUT "+ItemPath(part)+"/dag", `{"nodes": [{"node_key": "Sketch", "node_type": "s"}, {"node_key": "Sketch001", "node_type": "s", "metadata": {"label": "Bolt holes"}},
		{"node_key": "Pad", "node_type": "p", "metadata": {"label": 7}}]}`).Is(200)
	for typed, nearest := range map[string]string{"sketch": "Sketch", "Sketch ": "Sketch", "Skecth001": "Sketch001", "bolt holes": "Sketch001", "Pda": "Pad"} {
		Contains(t, warnings(typed), `the nearest is \"`+nearest+`\"`)
	}
	Contains(t, warnings("Pat", "Sketch"), `nearest is \"Pad`)
	Equal(t, strings.Contains(warnings("Sketch"), "warnings"), false)
	misspelt := string(second.Acquire(part, "sketch", "Skethc").Is(200).Body)
	Contains(t, misspelt, "the nearest is", "cannot be ruled out")
	Equal(t, strings.Contains(misspelt, "without a feature graph"), false)
}
