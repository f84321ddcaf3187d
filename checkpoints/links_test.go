package checkpoints_test

import (
	"testing"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

func TestLinksBetweenItems(t *testing.T) {
	n, first, second := setUp(t)
	commit := func(item, file, filename string, projects ...string) {
		first.NewItem(item, projects...)
		first.Push(item, sample(file), `{"filename": %q}`, filename).Is(200)
	}
	commit("ASM", "assembly", "pump/assembly.FCStd", "P")
	commit("elsewhere", "bracket", "fan/bracket.FCStd")
	second.Do("GET /api/items/ASM/uses").Has(`{"items": [], "missing": ["pump/bracket.FCStd"]}`)

	first.NewItem("BRK")
	assembling, detailing := first.Hold("ASM", "assembly", ""), second.Hold("BRK", "sketch", "Sketch")
	events := first.Listen()
	second.Push("BRK", sample("bracket"), `{"filename": "Pump/Bracket.FCStd"}`).Is(200)
	events.Expect("edit.interference_detected", `{"session_id": %q, "conflict": {"session_id": %q, "part_number": "BRK"}}`, assembling, detailing)
	second.Do("GET /api/items/ASM/uses").Has(`{"items": [{"part_number": "BRK"}], "missing": []}`)
	second.Do("GET /api/items/BRK/where-used?recursive=true").Has(`{"items": [{"part_number": "ASM"}]}`)
	second.Do("GET /api/items/elsewhere/where-used").Has(`{"items": []}`)

	Check(t, second.Unlock(t.Context(), "BRK", detailing))
	events.Expect("edit.interference_resolved", `{"session_id": %q, "resolved_conflict": {"part_number": "BRK"}}`, assembling)
	second.Acquire("BRK", "sketch", "Sketch").Has(`{"interference": "soft", "conflicts": [{"session_id": %q, "part_number": "ASM"}]}`, assembling)
	events.Expect("edit.interference_detected", `{"session_id": %q}`, assembling)
	first.Acquire("ASM", "assembly", "").Has(`{"conflicts": [{"user": "second", "part_number": "BRK"}]}`)

	// Nobody learns of an item that they may not read.
	first.Do("PUT /api/items/ASM", `{"permissions": []}`).Is(200)
	hidden := second.Listen()
	first.At("laptop").Hold("ASM", "sketch", "")
	hidden.Heard()
	second.Acquire("BRK", "sketch", "Sketch").Has(`{"interference": "none"}`)
	second.Do("GET /api/items/BRK/where-used").Has(`{"items": []}`)
	n.Admin.Do("GET /api/items/BRK/where-used").Has(`{"items": [{}]}`)
}

func TestALinkInBetweenWarnsThoseAboveAndBelow(t *testing.T) {
	_, first, second := setUp(t)
	push := func(item string, links ...string) {
		first.Push(item, Assembly(t, links...), `{"filename": "%s.FCStd"}`, item).Is(200).Has(`{"warnings": []}`)
	}
	for _, item := range []string{"machine", "gearbox", "shaft"} {
		first.NewItem(item)
		push(item)
	}
	push("machine", "gearbox.FCStd")
	above, below := first.Hold("machine", "assembly", ""), second.Hold("shaft", "sketch", "")
	upper, lower := first.Listen("machine"), second.Listen("shaft")

	push("gearbox", "shaft.FCStd")
	upper.Expect("edit.interference_detected", `{"session_id": %q, "conflict": {"session_id": %q}}`, above, below)
	lower.Expect("edit.interference_detected", `{"session_id": %q, "conflict": {"session_id": %q}}`, below, above)

	push("machine", "gearbox.FCStd", "shaft.FCStd")
	push("gearbox")
	lower.Heard() // the machine still uses the shaft
	upper.Drain()

	push("machine", "gearbox.FCStd")
	upper.Expect("edit.interference_resolved", `{"session_id": %q}`, above)
	lower.Expect("edit.interference_resolved", `{"session_id": %q}`, below)
}
