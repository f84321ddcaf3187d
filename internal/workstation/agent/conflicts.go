package agent

import (
	"context"

	"github.com/interlock-cad/interlock/internal/freecad/merge"
)

// showConflicts puts into the state the conflicts between the window and the head, whose common base is given.
func (d *document) showConflicts(_ context.Context, _ string, conflicts []merge.Conflict) {
	d.Conflicts = nil
	for _, c := range conflicts {
		d.Conflicts = append(d.Conflicts, Conflict{Conflict: c})
	}
}
