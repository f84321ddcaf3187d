package checkpoints

import (
	"context"
	"fmt"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/relink"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
)

type movesInput struct {
	items.Path
	Base string `query:"base" required:"true" doc:"The hash of one of the item's files."`
}

type moveList struct {
	Steps []items.Step `json:"steps" doc:"Oldest first."`
}

func (s *Service) listMoves(ctx context.Context, c *api.Call, in *movesInput) (out moveList, err error) {
	item, err := items.Find(ctx, s.db, c.Caller, in.PartNumber)
	if err != nil {
		return out, err
	}
	if in.Base, err = blobs.ParseHash("base", in.Base); err != nil {
		return out, err
	}
	out.Steps, err = items.MovesSince(ctx, s.db, c.Caller, item.ID, in.Base, false)
	return out, err
}

func missedMoves(ctx context.Context, q db.Querier, caller api.Caller, itemID, hash string, all bool) (moves []relink.Move, err error) {
	steps, err := items.MovesSince(ctx, q, caller, itemID, hash, all)
	for _, step := range steps {
		moves = append(moves, relink.NewMove(step.From, step.To, step.Paths))
	}
	return moves, err
}

// followMoves rewrites a base, and a file that was edited from it, as moves have since rewritten the head.
// The merge then sees no change in that, and links that the file's author has added follow too.
func (d *openFiles) followMoves(ctx context.Context, caller api.Caller, itemID, baseHash string, base, ours *document.Document) (_, _ *document.Document, err error) {
	moves, err := missedMoves(ctx, d.db, caller, itemID, baseHash, false)
	if err != nil || len(moves) == 0 {
		return base, ours, err
	}
	var drafts [2]document.Draft
	drafts[0], drafts[1] = relink.ApplyToEdit(base, ours, moves...)
	docs := [2]*document.Document{base, ours}
	for i, draft := range drafts {
		if !draft.Changed() {
			continue
		}
		_, rewritten, err := d.write(draft.Write)
		if err != nil || rewritten.doc == nil { // the merge will say what is wrong with the file
			return base, ours, err
		}
		docs[i] = rewritten.doc
	}
	return docs[0], docs[1], nil
}

// keepName stops a push from taking its item back to a name that it was moved from.
func (p *plan) keepName(ctx context.Context, q db.Querier) error {
	if p.onto.Hash == "" || p.file.Filename == p.onto.Filename {
		return nil
	}
	moved, err := items.WasNamed(ctx, q, p.item.ID, p.file.Filename)
	if moved {
		p.warnings = append(p.warnings, fmt.Sprintf("%s has been moved to %s, and stays there", p.file.Filename, p.onto.Filename))
		p.file.Filename = p.onto.Filename
	}
	return err
}
