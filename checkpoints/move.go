package checkpoints

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/freecad/relink"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
)

type renaming struct {
	PartNumber string `json:"part_number" maxLength:"200"`
	From       string `json:"from,omitempty" maxLength:"1000" doc:"If given, the move is refused with head_moved unless this or the new one is its file name."`
	To         string `json:"to" minLength:"1" maxLength:"1000" doc:"A relative path."`
}

type moveRequest struct {
	Moves []renaming `json:"moves" minItems:"1" maxItems:"5000" nullable:"false"`
}

// movedFile is what a move did to one item.
type movedFile struct {
	PartNumber string `json:"part_number"`
	From       string `json:"from"`
	To         string `json:"to" doc:"The same as from, for an assembly that only had its links rewritten."`
	FromHash   string `json:"from_hash"`
	Hash       string `json:"file_hash" doc:"Of the head now."`
	Size       int64  `json:"file_size"`
}

type moveResult struct {
	Files    []movedFile `json:"files"`
	Warnings []string    `json:"warnings"`
}

// affected is an item that moves, or links to one that does.
type affected struct {
	item   items.Ref
	head   items.File
	to     string
	others map[string]string // the new path for each of its links that leads to a moved file

	result items.File // its new head,
	links  []string   // and that one's links, if it has any
}

func (a affected) samePlan(b affected) bool {
	return a.item.ID == b.item.ID && a.head == b.head && a.to == b.to && maps.Equal(a.others, b.others)
}

// move gives items other file names. As for a push, files are rewritten with no transaction
// open, and again if anything that this depended on has changed when it comes to commit.
func (s *Service) move(ctx context.Context, c *api.Call, in *struct{ Body moveRequest }) (out moveResult, err error) {
	if err := c.Recall(ctx); err != nil {
		return out, err
	}
	var earlier []affected
	for range maxAttempts {
		planned, warnings, err := surveyMoves(ctx, s.db, c.Caller, in.Body.Moves)
		if err != nil {
			return out, err
		}
		for i := range planned {
			if i < len(earlier) && earlier[i].samePlan(planned[i]) {
				planned[i] = earlier[i]
			} else if err := s.rewriteHead(ctx, c, &planned[i]); err != nil {
				return out, err
			}
		}
		out, err = api.Commit(ctx, c, func(ctx context.Context, tx pgx.Tx) (moveResult, error) {
			files, err := s.commitMoves(ctx, tx, c.Caller, in.Body.Moves, planned)
			return moveResult{files, warnings}, err
		})
		if earlier = planned; !errors.Is(err, errOvertaken) {
			return out, err
		}
	}
	return out, problem.Unavailable("files to move, which many are pushing at once,", errOvertaken)
}

// surveyMoves checks that the caller may make some moves, and returns all that they affect, the moved items first.
func surveyMoves(ctx context.Context, q db.Querier, caller api.Caller, moves []renaming) (all []affected, warnings []string, err error) {
	var places []items.Place
	var ids []string
	index, named := map[string]int{}, map[string]bool{}
	for i, m := range moves {
		a, err := surveyMove(ctx, q, caller, m, fmt.Sprintf("moves[%d]", i))
		if err != nil {
			return nil, nil, err
		}
		if named[a.item.ID] {
			return nil, nil, problem.Invalid("moves", "has %s twice", a.item.PartNumber)
		}
		if named[a.item.ID] = true; a.to != a.head.Filename {
			index[a.item.ID], all = len(all), append(all, a)
			ids, places = append(ids, a.item.ID), append(places, items.Place{ItemID: a.item.ID, Path: a.to})
		}
	}
	if err := items.CheckPlaces(ctx, q, caller, places); err != nil {
		return nil, nil, err
	}
	links, err := items.LinksInto(ctx, q, caller, ids)
	if err != nil {
		return nil, nil, err
	}
	warnings = []string{}
	for _, l := range links {
		part := all[index[l.PartID]]
		if !l.Exact {
			if l.Readable {
				warnings = append(warnings, fmt.Sprintf("%s links to %s, which is not the path of %s; that link stays as it is", l.Filename, l.Path, part.head.Filename))
			}
			continue
		}
		if !l.Writable {
			return nil, nil, problem.Forbidden("%s is used by %s, whose links must follow and which you may not change; ask an admin to move it", part.head.Filename, l.Name())
		}
		if _, known := index[l.AssemblyID]; !known {
			head, err := items.Head(ctx, q, l.AssemblyID)
			if err != nil {
				return nil, nil, err
			}
			user := affected{item: items.Ref{ID: l.AssemblyID, PartNumber: l.Assembly}, head: head, to: head.Filename, others: map[string]string{}}
			index[l.AssemblyID], all = len(all), append(all, user)
		}
		all[index[l.AssemblyID]].others[l.Path] = part.to
		if relink.IsReservedName(part.to) && !relink.IsReservedName(part.head.Filename) {
			warnings = append(warnings, fmt.Sprintf("in an expression FreeCAD takes the name of %s for a unit or a cell; if one names that file, choose another name", part.to))
		}
	}
	return all, slices.Compact(warnings), nil
}

func surveyMove(ctx context.Context, q db.Querier, caller api.Caller, m renaming, field string) (a affected, err error) {
	if a.to, err = items.CleanFilename(m.To); err != nil {
		return a, problem.Invalid(field+".to", "%q is not a relative path that stays inside its folder", m.To)
	}
	if a.item, err = items.FindWritable(ctx, q, caller, m.PartNumber); err != nil {
		return a, err
	}
	if err := items.RefuseRetired(ctx, q, a.item); err != nil {
		return a, err
	}
	a.others = map[string]string{}
	switch a.head, err = items.Head(ctx, q, a.item.ID); {
	case err == nil && a.head.Hash == "":
		err = problem.NotFound("%s has no file yet; push one", a.item.PartNumber)
	case err == nil && !slices.Contains([]string{"", a.head.Filename}, m.From) && a.head.Filename != a.to:
		err = problem.Conflict(problem.CodeHeadMoved, "someone else has moved %s to %s; sync, and move it from there", m.From, a.head.Filename)
	}
	return a, err
}

// rewriteHead works out an affected item's new head, and makes its bytes durable.
func (s *Service) rewriteHead(ctx context.Context, c *api.Call, a *affected) error {
	a.result = a.head
	a.result.Filename = a.to
	unlinked, err := items.LinksTo(ctx, s.db, a.item.ID, nil)
	if err != nil || unlinked && path.Base(a.to) == path.Base(a.head.Filename) {
		return err
	}
	err = s.withFiles(ctx, c, func(d *openFiles) error {
		head, err := d.openHead(ctx, a.head)
		if err != nil || head.doc == nil && unlinked {
			return err
		} else if head.doc == nil {
			return errNotRewritten(a.head.Filename, head.flaw)
		}
		if draft := relink.Apply(head.doc, relink.NewMove(a.head.Filename, a.to, a.others)); draft.Changed() {
			blob, rewritten, err := d.store(ctx, c.ID, draft.Write)
			if err != nil || rewritten.doc == nil {
				return cmp.Or(err, errNotRewritten(a.head.Filename, rewritten.flaw))
			}
			a.result.Hash, a.result.Size, head = blob.Hash, blob.Size, rewritten
		}
		kept := d.meter.Kept()
		a.links = head.doc.Links()
		d.result = d.meter.Kept() - kept
		return nil
	})
	if limit, past := pastLimit(err); past {
		err = errNotRewritten(a.head.Filename, limit)
	}
	return err
}

func errNotRewritten(filename string, cause error) error {
	return problem.Limit("the links in %s cannot be rewritten, so nothing was changed: %v", filename, cause)
}
