package checkpoints

import (
	"cmp"
	"context"
	"errors"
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
	if err := items.Lock(ctx, tx, idsOf(planned)...); err != nil {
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
	files, byCheckpoint := []movedFile{}, map[subscriptions.Checkpoint][]affected{}
	for _, a := range planned {
		if a.result == a.head {
			continue
		}
		from, err := s.checkpointOfMove(ctx, tx, caller, a)
		if err != nil {
			return nil, err
		}
		byCheckpoint[from] = append(byCheckpoint[from], a)
		files = append(files, movedFile{a.item.PartNumber, a.head.Filename, a.to, a.head.Hash, a.result.Hash, a.result.Size})
	}
	for from, group := range byCheckpoint {
		if err := s.moveHeads(ctx, tx, from, group, at); err != nil {
			return nil, err
		}
	}
	if err := tellOfMoves(ctx, tx, caller, planned); err != nil {
		return nil, err
	}
	return files, relinkMoved(ctx, tx, caller, planned)
}

// checkpointOfMove returns the checkpoint as which an item's new head is announced. A new name
// alone needs no new one, and leaves a revision a revision.
func (s *Service) checkpointOfMove(ctx context.Context, tx pgx.Tx, caller api.Caller, a affected) (from subscriptions.Checkpoint, err error) {
	p := &push{Service: s, tx: tx, caller: caller, head: a.result, plan: &plan{
		received: received{Meta: &Meta{}, item: a.item, context: manual, relinked: true}, onto: a.head, file: a.result, result: a.result, base: a.head.Hash,
	}}
	if err := p.recordMove(ctx); err != nil {
		return from, err
	}
	announced, err := db.All[subscriptions.Checkpoint](ctx, tx, `
		SELECT coalesce(checkpoint_id, ''), coalesce(checkpoint_context, ''), coalesce(checkpoint_user, '')
		FROM latest_files WHERE item_id = $1 AND hash = $2`, a.item.ID, a.result.Hash)
	if len(announced) > 0 {
		return announced[0], err
	} else if err != nil {
		return from, err
	}
	if err := p.attach(ctx, blobs.Blob{Hash: a.result.Hash, Size: a.result.Size}); err != nil {
		return from, err
	}
	id, err := p.insertCheckpoint(ctx, "")
	return subscriptions.Checkpoint{ID: id, Context: manual, User: caller.Username}, err
}

// moveHeads gives items their new heads, and tells the subscribers. Only revisions share a checkpoint: the zero one.
func (s *Service) moveHeads(ctx context.Context, tx pgx.Tx, from subscriptions.Checkpoint, group []affected, at time.Time) error {
	change := func() error {
		return db.Pipeline(ctx, tx, func(tx pgx.Tx) (err error) {
			for _, a := range group {
				err = errors.Join(err, items.NoteMove(ctx, tx, a.item.ID, at, a.head, a.result), items.MoveHead(ctx, tx, a.item.ID, a.result, s.cfg.TTL))
			}
			return err
		})
	}
	if from == (subscriptions.Checkpoint{}) {
		return s.cfg.Subscribers.AnnounceRevisions(ctx, tx, idsOf(group), change)
	}
	_, err := s.cfg.Subscribers.Announce(ctx, tx, group[0].item.ID, from, change)
	return err
}

func tellOfMoves(ctx context.Context, tx pgx.Tx, caller api.Caller, planned []affected) error {
	return db.Pipeline(ctx, tx, func(tx pgx.Tx) (err error) {
		for _, a := range planned {
			if a.to != a.head.Filename {
				err = errors.Join(err, tell(ctx, tx, caller, a.item, "item.moved", movedEvent{From: a.head.Filename, To: a.to, FileHash: a.result.Hash}))
			} else if a.result != a.head {
				err = errors.Join(err, tell(ctx, tx, caller, a.item, "item.relinked", relinkedEvent{FileHash: a.result.Hash, Paths: a.others}))
			}
		}
		return err
	})
}

func idsOf(all []affected) []string {
	ids := make([]string, len(all))
	for i, a := range all {
		ids[i] = a.item.ID
	}
	return ids
}

// relinkMoved records the new links, once every head has its new name. On the way a part may be parted
// from its assembly and joined to it again; holders hear only of what differs in the end.
func relinkMoved(ctx context.Context, tx pgx.Tx, caller api.Caller, planned []affected) error {
	var changed []items.Use
	odd := map[items.Use]bool{}
	note := func(_ context.Context, _ pgx.Tx, uses []items.Use) error { //nolint:unparam // it is an items.Follower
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
		if len(a.links) == 0 {
			continue
		}
		if err := items.Relink(ctx, tx, caller, a.item.ID, items.LinkedPaths(a.to, a.links), note); err != nil {
			return err
		}
	}
	parts := slices.DeleteFunc(slices.Clone(planned), func(a affected) bool { return len(a.links) > 0 })
	unsettled, err := items.WithUnsettledLinks(ctx, tx, idsOf(parts))
	if err != nil {
		return err
	}
	for _, id := range unsettled {
		if err := items.Relink(ctx, tx, caller, id, nil, note); err != nil {
			return err
		}
	}
	changed = slices.DeleteFunc(changed, func(use items.Use) bool {
		defer delete(odd, use)
		return !odd[use]
	})
	return sessions.FollowUses(ctx, tx, changed)
}
