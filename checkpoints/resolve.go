package checkpoints

import (
	"cmp"
	"context"
	"slices"

	"github.com/interlock-cad/interlock/internal/freecad/merge"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/items"
)

// findKept returns a checkpoint that did not reach the head.
func (s *Service) findKept(ctx context.Context, caller api.Caller, item items.Ref, id string) (checkpoint, error) {
	cp, err := findCheckpoint(ctx, s.db, caller, item, id)
	if err == nil && cp.HeadHash != nil {
		err = problem.Conflict(problem.CodeAlreadyDone, "checkpoint %s has reached the head; there is nothing to resolve", id)
	}
	if err == nil && cp.BaseHash == nil {
		err = errStale("the push did not say which file that was")
	}
	return cp, err
}

type conflictList struct {
	HeadHash  string           `json:"head_hash"`
	Conflicts []merge.Conflict `json:"conflicts"`
}

func (s *Service) conflicts(ctx context.Context, c *api.Call, in *checkpointPath) (out conflictList, err error) {
	item, err := items.Find(ctx, s.db, c.Caller, in.PartNumber)
	if err != nil {
		return out, err
	}
	cp, err := s.findKept(ctx, c.Caller, item, in.ID)
	if err != nil {
		return out, err
	}
	head, err := items.Head(ctx, s.db, item.ID)
	if err != nil {
		return out, err
	}
	out = conflictList{head.Hash, []merge.Conflict{}}
	baseHash, err := findBase(ctx, s.db, item.ID, cp.AccountID, *cp.BaseHash)
	if err != nil {
		return out, err
	}
	switch (lineage{file: cp.Hash, head: head.Hash, declared: *cp.BaseHash, base: baseHash}).course(true) {
	case replace:
		return out, nil
	case unknownBase, missingBase:
		return out, errStale("the server does not know which file that was")
	}

	err = s.withFiles(ctx, c, func(d *openFiles) error {
		ours, err := d.open(ctx, cp.Hash, cp.Filename)
		if err != nil {
			return err
		}
		base, theirs, err := d.openPast(ctx, ours, baseHash, head)
		if err != nil {
			return err
		}
		if base, ours.doc, err = d.followMoves(ctx, c.Caller, item.ID, baseHash, base, ours.doc); err != nil {
			return err
		}
		result, err := merge.Merge(base, ours.doc, theirs, nil)
		if err != nil {
			return errUnmergeable(err)
		}
		out.Conflicts = append(out.Conflicts, result.Conflicts...)
		return nil
	})
	if limit, past := pastLimit(err); past {
		err = errUnmergeable(limit)
	}
	return out, err
}

type choice struct {
	Object   string     `json:"object"`
	Property string     `json:"property"`
	Side     merge.Side `json:"side" enum:"ours,theirs" doc:"Ours is the kept file; theirs is the head."`
}

type resolution struct {
	HeadHash  string     `json:"head_hash" doc:"The head that the choices were made against."`
	Choices   []choice   `json:"choices,omitempty" maxItems:"10000" doc:"One with no object and no property settles files that cannot be merged."`
	Otherwise merge.Side `json:"otherwise,omitempty" enum:"ours,theirs" doc:"The side for conflicts that are not listed."`
	SessionID string     `json:"session_id,omitempty" maxLength:"100"`

	AllowNewerRelease bool `json:"allow_newer_release,omitempty" doc:"Move the head even to a file of a newer FreeCAD than the item's project names."`
}

func (r resolution) chooser() merge.Chooser {
	sides := make(map[[2]string]merge.Side, len(r.Choices))
	for _, choice := range slices.Backward(r.Choices) {
		sides[[2]string{choice.Object, choice.Property}] = choice.Side
	}
	return func(c merge.Conflict) merge.Side { return cmp.Or(sides[[2]string{c.Object, c.Property}], r.Otherwise) }
}

type resolveInput struct {
	items.Path
	ID   string `path:"id"`
	Body resolution
}

func (s *Service) resolve(ctx context.Context, c *api.Call, in *resolveInput) (out pushed, err error) {
	a := received{sessionID: in.Body.SessionID, choose: in.Body.chooser()}
	for _, choice := range in.Body.Choices {
		if choice.Object == "" && choice.Property == "" {
			a.whole = choice.Side
		}
	}
	if a.item, err = items.FindWritable(ctx, s.db, c.Caller, in.PartNumber); err != nil {
		return out, err
	}
	if err := c.Recall(ctx); err != nil {
		return out, err
	}
	if a.seenHead, err = blobs.ParseHash("head_hash", in.Body.HeadHash); err != nil {
		return out, err
	}
	cp, err := s.findKept(ctx, c.Caller, a.item, in.ID)
	if err != nil {
		return out, err
	}
	if cp.AccountID != c.ID {
		return out, problem.Forbidden("this checkpoint is %s's, and only they may resolve it", cp.User)
	}
	a.Meta = &Meta{Filename: cp.Filename, BaseHash: *cp.BaseHash, AllowNewerRelease: in.Body.AllowNewerRelease}
	a.blob = blobs.Blob{Hash: cp.Hash, Size: cp.Size}
	if a.context = cp.Context; a.context == autosave {
		a.context = manual
	}
	return carryOut(ctx, s, c, a, (*push).finishCheckpoint)
}
