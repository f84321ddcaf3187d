package checkpoints

import (
	"context"

	"github.com/interlock-cad/interlock/internal/freecad/release"
	"github.com/interlock-cad/interlock/internal/freecad/words"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/internal/server/journal"
)

// checkRecomputed refuses members that only an edit may have.
func (m *checkpointMeta) checkRecomputed() error {
	switch {
	case m.BaseHash == "":
		return problem.Invalid("base_hash", "is required with recomputed: it names the head that was recomputed")
	case m.SessionID != "", m.Context != "" && m.Context != manual, m.Filename != "", m.DAG != nil:
		return problem.Invalid("recomputed", "is no edit, so it has no session_id, context, filename or dag")
	}
	return nil
}

func errNotRecomputed(why string, args ...any) *problem.Error {
	return problem.Conflict(problem.CodeNotRecomputed, "the file is not taken as the recomputed head, and is not kept: "+why, args...)
}

// decideRecomputed lets a file replace a merged head if only FreeCAD has changed it. Each
// that is taken brings the head nearer to one that needs nothing, so they cannot go on for ever.
func (p *plan) decideRecomputed(ctx context.Context, d *openFiles, ours opened) error {
	if ours.doc == nil {
		return errNotRecomputed("it cannot be read (%v)", ours.flaw)
	}
	head, err := d.openHead(ctx, p.onto)
	switch {
	case err != nil:
		return err
	case head.doc == nil, !head.doc.Merged() && !p.onto.NeedsRecompute:
		return errNotRecomputed("the head does not come from a merge")
	case ours.doc.Merged():
		return errNotRecomputed("FreeCAD has not saved it since the merge")
	case len(ours.doc.Flaws()) > 0:
		return errNotRecomputed("FreeCAD could not load it whole: %s", ours.doc.Flaws()[0])
	case release.Of(ours.doc).Compare(release.Of(head.doc)) != 0:
		return errNotRecomputed("it is of FreeCAD %s, and the head of %s", release.Of(ours.doc), release.Of(head.doc))
	}
	if changes := words.Diff(head.doc, ours.doc); len(changes) > 0 {
		return errNotRecomputed("it has an edit (%.200s); push it as one", changes[0].Text)
	}
	if err := p.assessFile(ctx, d, ours.doc); err != nil {
		return err
	}
	if !head.doc.Merged() && p.result.NeedsRecompute {
		return errNotRecomputed("it needs a recompute as much as the head does")
	}
	return p.describe(d, ours.doc)
}

// finishRecomputed makes the file the head, in the name of the push that was merged. It has no checkpoint of its own.
func (p *push) finishRecomputed(ctx context.Context) (out pushed, err error) {
	out = pushed{Context: p.context, FileHash: p.file.Hash, HeadHash: &p.file.Hash}
	if err := p.moveHead(ctx); err != nil {
		return out, err
	}
	if _, err := p.tx.Exec(ctx, `
		UPDATE head_moves SET recomputed = recomputed || $3::text WHERE item_id = $1 AND (head_hash = $2 OR $2 = ANY (recomputed))`,
		p.item.ID, p.onto.Hash, p.file.Hash); err != nil {
		return out, err
	}
	if err := p.recordMerges(ctx); err != nil {
		return out, err
	}
	if out.DAGSynced, err = p.syncGraph(ctx); err != nil {
		return out, err
	}
	if out.SubscribersNotified, err = p.cfg.Subscribers.AnnounceInPlaceOf(ctx, p.tx, p.item.ID, p.onto.Hash); err != nil {
		return out, err
	}
	out.Outcome = p.outcome()
	return out, items.TellViewers(ctx, p.tx, p.item.ID, journal.Entry{
		Stream: journal.Audit, Type: "item.recomputed", Actor: p.caller.Username, Data: recomputedEvent{FileHash: p.file.Hash, Replaced: p.onto.Hash},
	})
}
