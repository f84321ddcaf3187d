package checkpoints

import (
	"cmp"
	"context"

	"github.com/interlock-cad/interlock/internal/freecad/merge"
	"github.com/interlock-cad/interlock/internal/freecad/relink"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
)

type reversion struct {
	Revision   int    `json:"revision,omitempty" minimum:"1" maximum:"2000000000"`
	Checkpoint string `json:"checkpoint,omitempty" maxLength:"100"`
	Hash       string `json:"hash,omitempty" doc:"Of an earlier head. Give one of the three."`
	HeadHash   string `json:"head_hash,omitempty" doc:"If given, the revert is refused with head_moved unless this is the head."`
}

type revertInput struct {
	items.Path
	Body reversion
}

// revert pushes an earlier file of an item over its head. It meets locks as any push does, but a refusal keeps nothing.
func (s *Service) revert(ctx context.Context, c *api.Call, in *revertInput) (out pushed, err error) {
	to := Version{in.Body.Revision, in.Body.Checkpoint, in.Body.Hash}
	if to == (Version{}) {
		return out, problem.Invalid("revision, checkpoint, hash", "give one, to say what to go back to")
	}
	seen, err := blobs.ParseHash("head_hash", in.Body.HeadHash)
	if err != nil {
		return out, err
	}
	item, err := items.FindWritable(ctx, s.db, c.Caller, in.PartNumber)
	if err != nil {
		return out, err
	}
	if err := c.Recall(ctx); err != nil {
		return out, err
	}
	earlier, err := s.selectFile(ctx, c.Caller, item, to)
	if err != nil {
		return out, err
	}
	head, err := items.Head(ctx, s.db, item.ID)
	if err != nil {
		return out, err
	}
	if cmp.Or(seen, head.Hash) != head.Hash {
		return out, problem.Conflict(problem.CodeHeadMoved, "%s has changes that you have not seen, and would undo; pull it first", item.PartNumber).
			With("head_hash", db.Null(head.Hash))
	}
	a := received{
		Meta: &Meta{BaseHash: head.Hash}, item: item, context: manual, goesBack: true, restored: earlier.Hash,
		seenHead: head.Hash, choose: func(merge.Conflict) merge.Side { return merge.Ours },
	}
	if a.blob, err = s.withPresentLinks(ctx, c, item, earlier); err != nil {
		return out, err
	}
	made, err := originOf(ctx, s.db, item.ID, earlier.Hash)
	if err != nil {
		return out, err
	}
	return carryOut(ctx, s, c, a, func(p *push, ctx context.Context) (pushed, error) {
		out, err := p.finishCheckpoint(ctx)
		if err != nil {
			return out, err
		}
		return out, tell(ctx, p.tx, p.caller, item, "item.reverted", revertedEvent{
			User: c.Username, Revision: to.Revision, MadeBy: made.User, MadeAt: made.At, FileHash: p.head.Hash, Replaced: head.Hash,
		})
	})
}

// withPresentLinks returns an earlier file with its links leading to where the parts are now.
func (s *Service) withPresentLinks(ctx context.Context, c *api.Call, item items.Ref, earlier items.File) (blobs.Blob, error) {
	blob := blobs.Blob{Hash: earlier.Hash, Size: earlier.Size}
	moves, err := missedMoves(ctx, s.db, c.Caller, item.ID, earlier.Hash, true)
	if err != nil || len(moves) == 0 {
		return blob, err
	}
	err = s.withFiles(ctx, c, func(d *openFiles) error {
		file, err := d.open(ctx, earlier.Hash, earlier.Filename)
		if file.doc == nil {
			return err
		}
		if draft := relink.Apply(file.doc, moves...); draft.Changed() {
			if blob, file, err = d.store(ctx, c.ID, draft.Write); file.doc == nil {
				return cmp.Or(err, errNotRewritten(earlier.Filename, file.flaw))
			}
		}
		return err
	})
	if limit, past := pastLimit(err); past {
		err = errNotRewritten(earlier.Filename, limit)
	}
	return blob, err
}
