package checkpoints

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/sessions"
	"github.com/interlock-cad/interlock/subscriptions"
)

// commitMoves is the transaction of a move. Locks stay, and do not stand in its way: their holders' pushes
// get the same rewriting before they are merged.
func (s *Service) commitMoves(ctx context.Context, tx pgx.Tx, caller api.Caller, moves []renaming, planned []affected) ([]movedFile, error) {
	ids := make([]string, len(planned))
	for i, a := range planned {
		ids[i] = a.item.ID
	}
	if err := items.Lock(ctx, tx, ids...); err != nil {
		return nil, err
	}
	if err := items.LockLinks(ctx, tx); err != nil {
		return nil, err
	}
	if now, _, err := surveyMoves(ctx, tx, caller, moves); err != nil || !slices.EqualFunc(now, planned, affected.samePlan) {
		return nil, cmp.Or(err, errOvertaken)
	}
	at, err := db.Value[time.Time](ctx, tx, `SELECT clock_timestamp()`)
	if err != nil {
		return nil, err
	}
	files := []movedFile{}
	for _, a := range planned {
		if a.result == a.head {
			continue
		}
		if err := s.moveOne(ctx, tx, caller, a, at); err != nil {
			return nil, err
		}
		files = append(files, movedFile{a.item.PartNumber, a.head.Filename, a.to, a.head.Hash, a.result.Hash, a.result.Size})
	}
	return files, relinkMoved(ctx, tx, caller, planned)
}

// moveOne gives an item its new head, and tells of it.
func (s *Service) moveOne(ctx context.Context, tx pgx.Tx, caller api.Caller, a affected, at time.Time) error {
	if err := items.NoteMove(ctx, tx, a.item.ID, at, a.head, a.result); err != nil {
		return err
	}
	p := &push{Service: s, tx: tx, caller: caller, head: a.result, plan: &plan{
		received: received{Meta: &Meta{}, item: a.item, context: manual}, onto: a.head, file: a.result, result: a.result, base: a.head.Hash,
	}}
	if err := p.recordMove(ctx); err != nil {
		return err
	}
	// A new name alone leaves a revision a revision.
	announced, err := db.All[subscriptions.Checkpoint](ctx, tx, `
		SELECT coalesce(checkpoint_id, ''), coalesce(checkpoint_context, ''), coalesce(checkpoint_user, '')
		FROM latest_files WHERE item_id = $1 AND hash = $2`, a.item.ID, a.result.Hash)
	if err != nil {
		return err
	}
	if len(announced) == 0 {
		if err := p.attach(ctx, blobs.Blob{Hash: a.result.Hash, Size: a.result.Size}); err != nil {
			return err
		}
		id, err := p.insertCheckpoint(ctx, "")
		if err != nil {
			return err
		}
		announced = append(announced, subscriptions.Checkpoint{ID: id, Context: manual, User: caller.Username})
	}
	if _, err := s.cfg.Subscribers.Announce(ctx, tx, a.item.ID, announced[0], func() error {
		return items.MoveHead(ctx, tx, a.item.ID, a.result, s.cfg.TTL)
	}); err != nil {
		return err
	}
	if a.to == a.head.Filename {
		return tell(ctx, tx, caller, a.item, "item.relinked", relinkedEvent{FileHash: a.result.Hash, Paths: a.others})
	}
	return tell(ctx, tx, caller, a.item, "item.moved", movedEvent{From: a.head.Filename, To: a.to, FileHash: a.result.Hash})
}

// relinkMoved records the new links, once every head has its new name. On the way a part may be parted
// from its assembly and joined to it again; holders hear only of what differs in the end.
func relinkMoved(ctx context.Context, tx pgx.Tx, caller api.Caller, planned []affected) error {
	var changed []items.Use
	odd := map[items.Use]bool{}
	note := func(_ context.Context, _ pgx.Tx, uses []items.Use) error {
		for _, use := range uses {
			reverse := use
			if reverse.Joined = !use.Joined; odd[reverse] {
				delete(odd, reverse)
			} else {
				odd[use], changed = true, append(changed, use)
			}
		}
		return nil
	}
	for _, a := range slices.Backward(planned) {
		if err := items.Relink(ctx, tx, caller, a.item.ID, items.LinkedPaths(a.to, a.links), note); err != nil {
			return err
		}
	}
	changed = slices.DeleteFunc(changed, func(use items.Use) bool {
		defer delete(odd, use)
		return !odd[use]
	})
	return sessions.FollowUses(ctx, tx, changed)
}
