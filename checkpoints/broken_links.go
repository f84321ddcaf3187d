package checkpoints

import (
	"context"
	"fmt"

	"github.com/interlock-cad/interlock/internal/server/items"
)

// noteBrokenLinks warns of the links in the new head that a move has left behind, and of those that lead nowhere,
// unless the old head had them too.
func (p *push) noteBrokenLinks(ctx context.Context, had []string) error {
	old, err := items.LinksToOldNames(ctx, p.tx, p.caller, p.item.ID)
	for _, l := range old {
		p.notes, had = append(p.notes, fmt.Sprintf("%s links to %s, which has been moved to %s", p.head.Filename, l.Path, l.Now)), append(had, l.Path)
	}
	// Those who mark a first push send the parts before it. With others, the parts may still be coming.
	if err != nil || p.onto.Hash == "" && !p.First {
		return err
	}
	missing, err := items.MissingLinks(ctx, p.tx, p.caller, p.item.ID, had)
	p.notes = append(p.notes, missingWarnings(p.head.Filename, missing)...)
	return err
}

func missingWarnings(assembly string, missing []items.MissingLink) (warnings []string) {
	for _, l := range missing {
		why := "where the project has no file"
		if l.Retired {
			why = "which has been deleted; `interlock undelete` brings it back"
		}
		warnings = append(warnings, fmt.Sprintf("%s links to %s, %s", assembly, l.Path, why))
	}
	return warnings
}
