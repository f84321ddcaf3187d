package checkpoints

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/interlock-cad/interlock/dag"
	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/merge"
	"github.com/interlock-cad/interlock/internal/freecad/meter"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/sessions"
)

// plan is what a push will do if the head is still the same when it commits.
// All reading and merging of files happens here, outside any transaction.
type plan struct {
	received
	onto items.File // the head that it was planned against
	file items.File // what was pushed
	base string     // the file of the head's past that it was edited from, if known

	refusal  *problem.Error
	result   items.File // the new head
	merged   bool
	graph    *dag.Graph
	links    []string
	warnings []string

	mergesBefore, merges pastMerges // of the head, and of the new head

	edits      []change.Edit // what it changes in the head
	opaque     bool          // it names a base, and changes the head in a way that cannot be read
	isFreeCAD  bool          // the pushed file is one by its content, even if it cannot be read
	editsKnown bool          // they are worked out only when someone else holds a lock
}

func othersHold(live []sessions.Session, caller api.Caller) bool {
	return slices.ContainsFunc(live, func(s sessions.Session) bool { return s.AccountID != caller.ID })
}

// findBase returns the file of the head's past that a declared base stands for, or "". A file that has
// reached the head stands for itself, even if it was sent again and kept: taken for a later one, it would undo the work between.
func findBase(ctx context.Context, q db.Querier, itemID, accountID, declared string) (string, error) {
	return db.Value[string](ctx, q, `
		SELECT coalesce((
			SELECT hash FROM item_files WHERE item_id = $1 AND accepted
			   AND hash IN ($3, (SELECT edited_from FROM unmerged_files WHERE item_id = $1 AND hash = $3 AND account_id = $2))
			ORDER BY hash <> $3 LIMIT 1), '')`,
		itemID, accountID, declared)
}

func (s *Service) makePlan(ctx context.Context, c *api.Call, a received) (p *plan, err error) {
	caller := c.Caller
	p = &plan{received: a, graph: a.DAG, warnings: []string{}, editsKnown: a.context == autosave}
	if p.onto, err = items.Head(ctx, s.db, a.item.ID); err != nil {
		return nil, err
	}
	if a.choose != nil && a.seenHead != p.onto.Hash {
		return nil, problem.Conflict(problem.CodeHeadMoved, "the head is no longer the one that these choices were made against; look at the conflicts again").
			With("head_hash", db.Null(p.onto.Hash))
	}
	if a.recomputed && a.BaseHash != p.onto.Hash {
		return nil, problem.Conflict(problem.CodeHeadMoved, "the file that was recomputed is no longer the head, so this one is not needed, and is not kept").
			With("head_hash", db.Null(p.onto.Hash))
	}
	if a.First && a.BaseHash == "" && p.onto.Hash != "" { // it was made from nothing but itself
		p.Meta = new(*a.Meta)
		p.BaseHash = a.blob.Hash
	}
	if p.base, err = findBase(ctx, s.db, a.item.ID, caller.ID, p.BaseHash); err != nil {
		return nil, err
	}
	p.file = items.File{Hash: a.blob.Hash, Size: a.blob.Size, Filename: a.filename(p.onto)}
	if err := p.keepName(ctx, s.db); err != nil {
		return nil, err
	}
	if p.result = p.file; a.context == autosave {
		return p, nil
	}
	live, err := sessions.OnItem(ctx, s.db, a.item.ID)
	if err != nil {
		return nil, err
	}
	p.editsKnown = a.recomputed || othersHold(live, caller)
	if p.onto.NeedsRecompute {
		if p.mergesBefore, err = loadMerges(ctx, s.db, a.item.ID); err != nil {
			return nil, err
		}
		p.merges = p.mergesBefore
	}

	blank := *p
	err = s.withFiles(ctx, c, func(d *openFiles) error {
		*p = blank
		ours, err := d.open(ctx, p.file.Hash, p.file.Filename)
		if err != nil {
			return err
		}
		return p.decide(ctx, d, caller, ours)
	})
	if limit, past := pastLimit(err); past { // it fares as a file that cannot be read, for which nothing is opened
		*p = blank
		err = p.decide(ctx, &openFiles{Service: s}, caller, opened{flaw: limit})
	}
	return p, err
}

// decide works out what becomes of the pushed file.
func (p *plan) decide(ctx context.Context, d *openFiles, caller api.Caller, ours opened) (err error) {
	if p.recomputed {
		return p.decideRecomputed(ctx, d, ours)
	}
	p.isFreeCAD = !errors.Is(ours.flaw, document.ErrForeign)
	if ours.flaw != nil && (p.isFreeCAD || hasFreeCADName(p.file.Filename)) {
		p.warnings = append(p.warnings, fmt.Sprintf("%s is stored as it is, and cannot be merged: %v", p.file.Filename, ours.flaw))
	}
	old, err := p.findOldCopy(ctx, d, ours.doc)
	if err != nil {
		return err
	}
	switch own := old != nil && old.undone.isOwnUndo(caller.ID); {
	case old != nil && !own && p.RefuseOldCopy:
		return old.refusal()
	case own && !p.RefuseOldCopy: // only those who ask are warned of their own undo
		old = nil
	}
	switch (lineage{file: p.file.Hash, head: p.onto.Hash, declared: p.BaseHash, base: p.base}).course(d.cfg.RequireBase) {
	case replace:
		err = p.replace(ctx, d, ours.doc)
	case merging:
		err = p.merge(ctx, d, caller, ours)
	case unknownBase:
		p.refusal = errStale("the server does not have that file, or it never reached the head")
	case missingBase:
		p.refusal = problem.Conflict(problem.CodeStaleBase, "this server needs base_hash, the hash of the file that this one was edited from")
	}
	if err == nil && p.whole != "" && p.refusal != nil && p.refusal.Code == problem.CodeStaleBase {
		err = p.takeWhole(ctx, d, ours.doc)
	}
	if err == nil && p.refusal == nil && p.BaseHash != "" && p.result.Hash == p.file.Hash && p.file.Hash != p.onto.Hash {
		err = p.refuseDamaged(ctx, d, ours.flaw)
	}
	if !p.merged { // a merge has said so itself
		p.warnings = append(p.warnings, ours.warnings(p.file.Filename)...)
	}
	if old != nil && p.refusal == nil {
		p.warnings = append(p.warnings, old.warning())
	}
	if p.refusal == nil && p.result.NeedsRecompute && p.status == items.Released {
		p.refusal = items.ErrNeedsRecompute()
	}
	return err
}

func (p *plan) replace(ctx context.Context, d *openFiles, ours *document.Document) error {
	if ours == nil {
		p.opaque = p.BaseHash != "" && p.file.Hash != p.onto.Hash
		return nil
	}
	if err := p.holdToRelease(ctx, d, ours); err != nil || p.refusal != nil {
		return err
	}
	if err := p.assessFile(ctx, d, ours); err != nil {
		return err
	}
	if err := p.describe(d, ours); err != nil || !p.editsKnown || p.onto.Hash == "" {
		return err
	}
	head, err := d.openHead(ctx, p.onto)
	if head.doc != nil {
		p.edits = change.EditsBetween(head.doc, ours)
	} else {
		p.opaque = p.BaseHash != ""
	}
	return err
}

func (p *plan) merge(ctx context.Context, d *openFiles, caller api.Caller, ours opened) error {
	base, head, err := d.openPast(ctx, ours, p.base, p.onto)
	if refusal, ok := errors.AsType[*problem.Error](err); ok && refusal.Code == problem.CodeStaleBase {
		p.refusal = refusal
		return nil
	} else if err != nil {
		return err
	}
	if err := p.holdToRelease(ctx, d, ours.doc); err != nil || p.refusal != nil {
		return err
	}
	if base, ours.doc, err = d.followMoves(ctx, caller, p.item.ID, p.base, base, ours.doc); err != nil {
		return err
	}
	result, err := merge.Merge(base, ours.doc, head, p.choose)
	switch {
	case errors.As(err, new(merge.ContradictionError)):
		return problem.Invalid("choices", "%v", err)
	case err != nil:
		p.refusal = errUnmergeable(err)
		return nil
	case len(result.Conflicts) > 0:
		if p.refusal = errConflicts(result.Conflicts); p.editsKnown {
			p.edits = change.EditsBetween(base, ours.doc)
		}
		return nil
	}

	blob, merged, err := d.store(ctx, caller.ID, result.Write)
	if err != nil {
		return err
	}
	if merged.doc == nil {
		p.refusal = errUnmergeable(merged.flaw)
		return nil
	}
	// The result may be of the base's release, which can be newer than either side's.
	if err := p.holdToRelease(ctx, d, merged.doc); err != nil || p.refusal != nil {
		return err
	}
	// A graph that was sent is of the file before the merge.
	p.result.Hash, p.result.Size, p.merged, p.graph = blob.Hash, blob.Size, true, nil
	p.warnings = append(p.warnings, result.Warnings...)
	if p.editsKnown {
		p.edits = change.EditsBetween(head, merged.doc)
	}
	p.checkBase(base, ours.doc)
	p.assess(merged.doc, foresight{p.base, result.BrokenBefore, result.AtRisk(merged.doc), invalidInBoth(head, ours.doc)})
	return p.describe(d, merged.doc)
}

// openPast opens the base and the head that ours is to be merged with. If any of
// the three is not a FreeCAD document, the error is stale_base.
func (d *openFiles) openPast(ctx context.Context, ours opened, baseHash string, head items.File) (base, theirs *document.Document, err error) {
	if ours.flaw != nil {
		return nil, nil, errStale(fmt.Sprintf("this file cannot be merged (%v)", ours.flaw))
	}
	was, err := d.open(ctx, baseHash, head.Filename)
	if err != nil {
		return nil, nil, err
	} else if was.flaw != nil {
		return nil, nil, errStale(fmt.Sprintf("the base cannot be merged (%v)", was.flaw))
	}
	now, err := d.openHead(ctx, head)
	if err != nil {
		return nil, nil, err
	} else if now.flaw != nil {
		return nil, nil, errStale(fmt.Sprintf("the head cannot be merged (%v)", now.flaw))
	}
	return was.doc, now.doc, nil
}

// describe takes from the new head its links and its graph.
func (p *plan) describe(d *openFiles, doc *document.Document) error {
	kept := d.meter.Kept()
	if p.links = doc.Links(); p.graph == nil {
		if p.graph = dag.FromDocument(doc); len(p.graph.Edges) > document.MaxEdges {
			return meter.LimitError(fmt.Sprintf("its graph has more than %d edges", document.MaxEdges))
		}
	}
	d.result = d.meter.Kept() - kept
	return nil
}
