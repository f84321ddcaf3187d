package subscriptions_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/interlock-cad/interlock/client"
	. "github.com/interlock-cad/interlock/internal/testkit"
	"github.com/interlock-cad/interlock/records"
)

// Item 0 is the assembly in the project that a viewer subscribes to. Each item may use those after it.
func TestAHiddenAssemblyHidesItsParts(t *testing.T) {
	t.Parallel()
	n := Start(t)
	owner := n.Editor("owner")
	const size = 4
	var round int
	Property(t, 6, func(r *rapid.T) {
		round++
		ctx, viewer, project := t.Context(), n.Editor(fmt.Sprint("viewer", round)), fmt.Sprint("P", round)
		name := func(i int) string { return fmt.Sprint(project, "-", i) }
		var hidden [size]bool
		var uses [size][]int
		link := func(i int) {
			var files []string
			uses[i] = nil
			for j := i + 1; j < size; j++ {
				if rapid.IntRange(0, 2).Draw(r, "uses") > 0 {
					uses[i], files = append(uses[i], j), append(files, name(j)+".FCStd")
				}
			}
			owner.Push(name(i), Assembly(t, files...), `{"filename": "%s.FCStd"}`, name(i)).Is(200)
		}
		for i := range size {
			owner.NewItem(name(i), []string{project}[min(i, 1):]...)
			link(i)
		}
		viewer.Do("POST /api/subscriptions", `{"workstation_id": %q, "type": "project", "target": %q, "revision_policy": "latest", "with_parts": true}`,
			viewer.Station, project).Is(201)

		for range 4 {
			if i := rapid.IntRange(0, size-1).Draw(r, "item"); rapid.IntRange(0, 2).Draw(r, "change") == 0 {
				link(i)
			} else {
				hidden[i] = !hidden[i]
				owner.Do("PUT "+ItemPath(name(i)), `{"permissions": [{"access": "group", "groupId": %q, "read": %t}]}`, records.Everyone, !hidden[i]).Is(200)
			}
			want, seen := []string{}, [size]bool{0: true}
			for i := range size {
				if seen[i] && !hidden[i] {
					want = append(want, name(i))
					for _, j := range uses[i] {
						seen[j] = true
					}
				}
			}

			offered := []string{}
			for _, e := range Must(viewer.SyncDiff(ctx, viewer.Station))(r).Items {
				offered = append(offered, e.PartNumber)
			}
			Equal(r, offered, want)
			if !hidden[0] {
				Equal(r, len(Must(viewer.Uses(ctx, name(0), true))(r)), len(want)-1)
			}

			events, heard := viewer.Listen(), []string{}
			for i := range size {
				Check(r, owner.Unlock(ctx, name(i), owner.Hold(name(i), "sketch", "")))
			}
			for _, e := range slices.DeleteFunc(events.Drain(), func(e client.Event) bool { return e.Type != "edit.session_acquired" }) {
				var data client.Session
				Check(r, json.Unmarshal(e.Data, &data))
				heard = append(heard, data.PartNumber)
			}
			Equal(r, heard, want)
		}
	})
}
