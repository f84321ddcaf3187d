package checkpoints

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/merge"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
)

const (
	maxStretches = 20 // of one side, between which others have pushed; each takes a merge to undo
	maxTakeBacks = 5  // tries, if the head keeps moving
)

type breakagePath struct {
	items.Path
	ID string `path:"id"`
}

// takeBack makes a head without the caller's side of a merge that broke something, and with
// all else. It meets locks as any push does, but a refusal keeps nothing.
func (s *Service) takeBack(ctx context.Context, c *api.Call, in *breakagePath) (out pushed, err error) {
	item, err := items.FindWritable(ctx, s.db, c.Caller, in.PartNumber)
	if err != nil {
		return out, err
	}
	if err := c.Recall(ctx); err != nil {
		return out, err
	}
	for range maxTakeBacks {
		out, err = s.tryTakeBack(ctx, c, item, in.ID)
		if refusal, ok := errors.AsType[*problem.Error](err); !ok || refusal.Code != problem.CodeHeadMoved {
			return out, err
		}
	}
	return out, problem.Unavailable("item, which many are pushing at once,", errOvertaken)
}

func (s *Service) tryTakeBack(ctx context.Context, c *api.Call, item items.Ref, id string) (out pushed, err error) {
	head, err := items.Head(ctx, s.db, item.ID) // first, so that the push is refused if what is read next has changed
	if err != nil {
		return out, err
	}
	side, err := findSide(ctx, s.db, c.Caller, item, id)
	if err != nil {
		return out, err
	}
	a := received{
		Meta: &Meta{BaseHash: head.Hash}, item: item, context: manual, goesBack: true,
		seenHead: head.Hash, choose: func(merge.Conflict) merge.Side { return merge.Ours },
	}
	err = s.withFiles(ctx, c, func(d *openFiles) (err error) {
		a.blob, err = d.undo(ctx, c.Caller, head, side)
		return err
	})
	if limit, past := pastLimit(err); past {
		err = errNotTakenBack(limit)
	}
	if err != nil {
		return out, err
	}
	return carryOut(ctx, s, c, a, func(p *push, ctx context.Context) (pushed, error) {
		if _, err := p.tx.Exec(ctx, `UPDATE merge_sides SET taken_back = true WHERE merge_id = $1 AND account_id = $2`, id, c.ID); err != nil {
			return pushed{}, err
		}
		out, err := p.finishCheckpoint(ctx)
		if err != nil {
			return out, err
		}
		return out, tell(ctx, p.tx, p.caller, item, "item.taken_back", takenBackEvent{ID: id, User: c.Username, FileHash: p.head.Hash, Replaced: head.Hash})
	})
}

// findSide returns the caller's work in a breakage, newest first.
func findSide(ctx context.Context, q db.Querier, caller api.Caller, item items.Ref, id string) (side []stretch, err error) {
	type row struct {
		AccountID, Before, After string
		TakenBack                bool
	}
	rows, err := db.All[row](ctx, q, `
		SELECT account_id, coalesce(before_hash, ''), coalesce(after_hash, ''), taken_back FROM merge_sides
		WHERE item_id = $1 AND merge_id = $2 ORDER BY position DESC`, item.ID, id)
	if err != nil || len(rows) == 0 {
		return nil, cmp.Or(err, error(problem.NotFound("%s has no such breakage; its features may be sound again", item.PartNumber)))
	}
	for _, r := range rows {
		switch {
		case r.AccountID != caller.ID:
			continue
		case r.TakenBack:
			return nil, problem.Conflict(problem.CodeAlreadyDone, "you have taken your side of this merge back already")
		case r.Before == "" || r.After == "":
			return nil, errNotTakenBack(errors.New("the server no longer has the files from before it"))
		case len(side) == maxStretches:
			return nil, errNotTakenBack(fmt.Errorf("it alternates with others' work more than %d times", maxStretches))
		}
		side = append(side, stretch{r.AccountID, r.Before, r.After})
	}
	if len(side) == 0 {
		return nil, problem.Forbidden("only the authors of a merge's sides may take them back, and you are not one")
	}
	return side, nil
}

func errNotTakenBack(cause error) *problem.Error {
	return problem.Conflict(problem.CodeStaleBase, "your side cannot be taken back, since %v; undo it by hand", cause)
}

// undo stores the head without some work. Each stretch is merged in reverse: its end is the base, and its start the edit.
func (d *openFiles) undo(ctx context.Context, caller api.Caller, head items.File, side []stretch) (blobs.Blob, error) {
	now, err := d.openHead(ctx, head)
	for i, s := range side {
		if now.doc == nil {
			break
		}
		var write func(io.Writer) error
		if write, err = d.reverse(ctx, head.Filename, s, now.doc); err != nil {
			return blobs.Blob{}, err
		}
		if i < len(side)-1 {
			_, now, err = d.write(write)
			continue
		}
		var blob blobs.Blob
		if blob, now, err = d.store(ctx, caller.ID, write); now.doc != nil {
			return blob, err
		}
	}
	return blobs.Blob{}, cmp.Or(err, error(errNotTakenBack(fmt.Errorf("the head cannot be merged (%w)", now.flaw))))
}

func (d *openFiles) reverse(ctx context.Context, filename string, s stretch, now *document.Document) (func(io.Writer) error, error) {
	var docs [2]*document.Document
	for i, hash := range []string{s.After, s.Before} {
		file, err := d.open(ctx, hash, filename)
		if file.doc == nil {
			return nil, cmp.Or(err, error(errNotTakenBack(fmt.Errorf("one of its files cannot be merged (%w)", file.flaw))))
		}
		docs[i] = file.doc
	}
	result, err := merge.Merge(docs[0], docs[1], now, nil)
	if err != nil {
		return nil, errNotTakenBack(fmt.Errorf("it cannot be merged in reverse (%w)", err))
	}
	if len(result.Conflicts) == 0 {
		return result.Write, nil
	}
	at := "the document"
	if o := cmp.Or(now.ByName[result.Conflicts[0].Object], docs[0].ByName[result.Conflicts[0].Object]); o != nil {
		at = fmt.Sprintf("%.200s", o.Label())
	}
	return nil, problem.Conflict(problem.CodeMergeConflict, "your side cannot be taken back, since later work at %s would be lost with it; undo it by hand", at).
		With("conflicts", result.Conflicts)
}
