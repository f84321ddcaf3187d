package checkpoints

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/sessions"
	"github.com/interlock-cad/interlock/subscriptions"
)

// push is the transaction of one push.
type push struct {
	*Service
	*plan
	tx     pgx.Tx
	caller api.Caller

	notes   []string          // warnings besides the plan's
	head    items.File        // as it stands in the transaction
	session *sessions.Session // the one named, if it is live
}

// land attaches the file to the item and, unless it is an autosave, moves the head.
// If it cannot, it keeps the file and returns the settled refusal.
func (p *push) land(ctx context.Context) error {
	refusal, err := p.judge(ctx)
	if err != nil {
		return err
	}
	if refusal != nil && (p.choose != nil || p.recomputed) { // it has been kept already, or has no work in it
		return refusal.With("head_hash", db.Null(p.head.Hash))
	}
	if err := p.attach(ctx, p.blob); err != nil || p.recomputed { // which is nobody's push
		return err
	}
	accepted := refusal == nil && p.context != autosave
	if err := p.recordLineage(ctx, accepted); err != nil {
		return err
	}
	if refusal != nil {
		return p.keep(ctx, refusal)
	}
	if !accepted {
		return nil
	}
	if err := p.recordMove(ctx); err != nil {
		return err
	}
	var had []string
	if len(p.links) > 0 {
		if had, err = items.LinkPaths(ctx, p.tx, p.item.ID); err != nil {
			return err
		}
	}
	if err := p.moveHead(ctx); err != nil {
		return err
	}
	if err := p.recordMerges(ctx); err != nil || len(p.links) == 0 {
		return err
	}
	return p.noteBrokenLinks(ctx, had)
}

// moveHead makes the plan's result the head, with its links to other files.
func (p *push) moveHead(ctx context.Context) error {
	if p.head = p.result; p.head.Hash != p.blob.Hash {
		if err := p.attach(ctx, blobs.Blob{Hash: p.head.Hash, Size: p.head.Size}); err != nil {
			return err
		}
	}
	if err := items.MoveHead(ctx, p.tx, p.item.ID, p.head, p.cfg.TTL); err != nil {
		return err
	}
	return p.followLinks(ctx)
}

// followLinks brings up to date the links from the new head, and to it.
func (p *push) followLinks(ctx context.Context) error {
	paths := items.LinkedPaths(p.head.Filename, p.links)
	same, err := items.LinksTo(ctx, p.tx, p.item.ID, paths)
	if same = same && p.head.Filename == p.onto.Filename; err != nil || same && len(paths) == 0 {
		return err
	}
	strays, err := items.StrayLinks(ctx, p.tx, p.caller, p.item.ID)
	if err != nil || same && !slices.ContainsFunc(strays, func(l items.StrayLink) bool { return l.AssemblyID == p.item.ID }) {
		return err
	}
	if err := items.Relink(ctx, p.tx, p.caller, p.item.ID, paths, sessions.FollowUses); err != nil || len(strays) == 0 {
		return err
	}
	strays, err = items.StrayLinks(ctx, p.tx, p.caller, p.item.ID)
	for _, l := range strays {
		if l.AssemblyID != p.item.ID {
			p.notes = append(p.notes, fmt.Sprintf("%s still uses another project's %s; commit %[1]s to have it use this one", l.Assembly, l.Path))
		}
	}
	return err
}

// judge locks the item, checks that the plan still holds, and returns why the push
// must be kept aside, if it must.
func (p *push) judge(ctx context.Context) (*problem.Error, error) {
	// The rights are checked again: the upload may have taken a long time.
	if _, err := items.Edit(ctx, p.tx, p.caller, p.item.PartNumber); err != nil {
		return nil, err
	}
	head, err := items.Head(ctx, p.tx, p.item.ID)
	if err != nil {
		return nil, err
	}
	live, err := sessions.OnItem(ctx, p.tx, p.item.ID)
	if err != nil {
		return nil, err
	}
	if head != p.onto || !p.editsKnown && othersHold(live, p.caller) {
		return nil, errOvertaken
	}
	if retired, err := items.IsRetired(ctx, p.tx, p.item.ID); err != nil || retired {
		return items.ErrRetired(p.item), err
	}
	if i := slices.IndexFunc(live, func(s sessions.Session) bool { return s.SessionID == p.sessionID }); i >= 0 {
		if p.session = &live[i]; p.session.AccountID != p.caller.ID {
			return nil, p.session.ErrNotYours()
		}
	} else if p.sessionID != "" {
		return errSessionLost(), nil
	}
	if p.opaque {
		return cmp.Or(fileLockedByOther(live, p.caller.ID, p.isFreeCAD || hasFreeCADName(p.onto.Filename)), p.refusal), nil
	}
	return cmp.Or(lockedByOther(p.edits, live, p.caller.ID), p.refusal), nil
}

// attach makes the bytes one of the item's files.
func (p *push) attach(ctx context.Context, blob blobs.Blob) error {
	if err := holdBlobs(ctx, p.tx, blob.Hash); err != nil {
		return err
	}
	var privateTo string
	if p.context == autosave {
		privateTo = p.caller.ID
	}
	return items.Attach(ctx, p.tx, p.item.ID, blob, privateTo)
}

// holdBlobs locks stored bytes, so that the sweeper cannot be halfway through deleting them.
func holdBlobs(ctx context.Context, tx pgx.Tx, hashes ...string) error {
	missing, err := db.Column[string](ctx, tx, `
		SELECT wanted FROM unnest($1::text[]) wanted
		WHERE (SELECT true FROM blobs WHERE hash = wanted AND EXISTS (SELECT FROM referenced_blobs WHERE hash = wanted) FOR KEY SHARE) IS NULL`, hashes)
	if len(missing) > 0 {
		return errBlobMissing(missing[0])
	}
	return err
}

// keep stores a refused push as a pinned checkpoint.
func (p *push) keep(ctx context.Context, refusal *problem.Error) error {
	id, err := p.insertCheckpoint(ctx, refusal.Code)
	if err != nil {
		return err
	}
	if err := p.audit(ctx, "checkpoint.kept", keptEvent{id, p.context, p.file.Hash, refusal.Code}); err != nil {
		return err
	}
	kept := *refusal // the transaction may be run again
	kept.Message += ". Your file is kept as checkpoint " + id
	return api.Settled(kept.With("checkpoint_id", id).With("head_hash", db.Null(p.head.Hash)).With("warnings", p.warnings))
}

func (p *push) finishCheckpoint(ctx context.Context) (out pushed, err error) {
	out = pushed{Context: p.context, FileHash: p.file.Hash, HeadHash: db.Null(p.head.Hash), Outcome: p.outcome()}
	if out.CheckpointID, err = p.insertCheckpoint(ctx, ""); err != nil || p.context == autosave {
		return out, err
	}
	effect := effects[p.context]
	// Released before the graph changes, so that nobody is warned about a session that is ending.
	if out.SessionReleased = p.session != nil && p.session.Level == effect.releases; out.SessionReleased {
		if err := sessions.End(ctx, p.tx, p.session.SessionID, "checkpoint", p.caller.Username); err != nil {
			return out, err
		}
	}
	if out.DAGSynced, err = p.syncGraph(ctx); err != nil {
		return out, err
	}
	if effect.announces {
		from := subscriptions.Checkpoint{ID: out.CheckpointID, Context: p.context, User: p.caller.Username}
		out.SubscribersNotified, err = p.cfg.Subscribers.Announce(ctx, p.tx, p.item.ID, from, func() error { return nil })
	} else {
		out.SubscribersNotified, err = p.cfg.Subscribers.AnnounceQuietly(ctx, p.tx, p.item.ID)
	}
	if err != nil {
		return out, err
	}
	return out, p.audit(ctx, "checkpoint.created", createdEvent{p.item.PartNumber, out.CheckpointID, p.context, p.file.Hash, p.merged})
}

func (p *push) finishRevision(ctx context.Context) (out committed, err error) {
	out = committed{Status: p.status, FileHash: p.head.Hash, Outcome: p.outcome()}
	if err := p.supersedeCheckpoints(ctx); err != nil {
		return out, err
	}
	if _, err := p.syncGraph(ctx); err != nil {
		return out, err
	}
	_, err = p.cfg.Subscribers.Announce(ctx, p.tx, p.item.ID, subscriptions.Checkpoint{}, func() (err error) {
		out.Revision, err = items.AddRevision(ctx, p.tx, p.caller, p.item.ID, p.status, p.comment)
		return err
	})
	return out, err
}

func (p *push) outcome() Outcome {
	return Outcome{p.merged, p.head.NeedsRecompute, append(slices.Clip(p.warnings), p.notes...)}
}

func (p *push) syncGraph(ctx context.Context) (bool, error) {
	if p.graph == nil {
		return false, nil
	}
	return true, p.cfg.Graphs.Replace(ctx, p.tx, p.item.ID, p.graph)
}

func (p *push) audit(ctx context.Context, action string, detail any) error {
	record := journal.RecordHistory
	if p.context == autosave { // which is its author's business
		record = journal.Record
	}
	return record(ctx, p.tx, p.caller.Username, action, p.item.ID, detail)
}
