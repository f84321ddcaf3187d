package sessions

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/internal/text"
)

type claim struct {
	WorkstationID string   `json:"workstation_id"`
	Level         string   `json:"context_level" enum:"sketch,partdesign,assembly"`
	ObjectID      string   `json:"object_id,omitempty" maxLength:"500" doc:"Without one, the whole level is claimed."`
	Cone          []string `json:"dependency_cone,omitempty" maxItems:"100000" doc:"By default, from the stored graph."`
	BaseHash      string   `json:"base_hash,omitempty"`
}

// cone returns the cone that was sent, with the object itself; nil if none was.
func (c claim) cone() []string {
	switch {
	case len(c.Cone) == 0:
		return nil
	case c.ObjectID == "":
		return c.Cone
	}
	return slices.Concat(c.Cone, []string{c.ObjectID})
}

type acquireInput struct {
	items.Path
	Body claim
}

type grant struct {
	SessionID    string     `json:"session_id"`
	Interference string     `json:"interference" enum:"none,soft"`
	Conflicts    []conflict `json:"conflicts"`
	Fence        int64      `json:"fence" doc:"Rises with each grant on the item."`
	HeadHash     *string    `json:"head_hash"`
	Stale        bool       `json:"stale" doc:"The base is not the head: pull before editing."`
	Warnings     []string   `json:"warnings,omitempty" doc:"If the item's graph lacks the object."`
}

func (s *Service) acquire(ctx context.Context, c *api.Call, in *acquireInput) (_ grant, err error) {
	r := request{part: text.Key(in.PartNumber), sessionID: db.NewID(), claim: in.Body}
	if r.BaseHash, err = blobs.ParseHash("base_hash", r.BaseHash); err != nil {
		return grant{}, c.OrUnauthorized(ctx, err)
	}
	if out := s.tryBatch(ctx, c, r); out.done || out.err != nil {
		return out.answer(in.PartNumber, r.BaseHash)
	}
	if err := c.OrUnauthorized(ctx, nil); err != nil {
		return grant{}, err
	}
	return api.Commit(ctx, c, func(ctx context.Context, tx pgx.Tx) (grant, error) {
		out, err := acquireAlone(ctx, tx, c.Caller, in.PartNumber, r)
		if err != nil {
			return grant{}, err
		}
		return out.answer(in.PartNumber, r.BaseHash)
	})
}

// acquireAlone decides a request under the row locks, for which it waits. Unlike a batch it explains
// what the caller may not do, and heeds reservations.
func acquireAlone(ctx context.Context, tx pgx.Tx, caller api.Caller, partNumber string, r request) (out outcome, err error) {
	item, err := items.FindWritable(ctx, tx, caller, partNumber)
	if err != nil {
		return out, err
	}
	station, err := db.One[workstation](ctx, tx, problem.NotFound("you have no workstation %.80q; register it first", r.WorkstationID),
		`SELECT id, account_id, name FROM workstations WHERE id = $1 AND account_id = $2 FOR KEY SHARE`, r.WorkstationID, caller.ID)
	if err != nil {
		return out, err
	}
	if err := items.Lock(ctx, tx, item.ID); err != nil {
		return out, err
	}
	if err := items.RefuseRetired(ctx, tx, item); err != nil {
		return out, err
	}
	known, c := newKnowledge(), newChanges()
	if err := known.read(ctx, tx, []request{r}); err != nil {
		return out, err
	}
	around, _ := known.around(r.part)
	if out = c.acquire(around, caller, station, r); out.verdict == granted {
		if err := useReservations(ctx, tx, out.lock); err != nil {
			return out, err
		}
	}
	return out, c.commitLocked(ctx, tx)
}

// answer puts an outcome into words, for a caller who starts from the given file.
func (o outcome) answer(partNumber, base string) (grant, error) {
	if o.err != nil {
		return grant{}, o.err
	}
	switch o.verdict {
	case held:
		h := o.lock.holder()
		return grant{}, api.Settled(problem.Conflict(problem.CodeHardInterference,
			"%s is editing %s on %s; wait, or ask for a handoff", h.User, h.Claim(), h.Workstation).With("holder", h))
	case reserved:
		h := o.lock.holder()
		return grant{}, api.Settled(problem.Conflict(problem.CodeHardInterference,
			"%s was just handed to %s, who has first claim on it; try again shortly", h.Claim(), h.User).
			With("holder", h).With("reserved_until", o.lock.reservedUntil))
	case full:
		return grant{}, problem.Limit("%s has %d sessions, the most allowed; release some", partNumber, maxPerItem)
	}
	g := grant{
		SessionID: o.lock.id, Interference: interference(o.conflicts), Conflicts: o.conflicts, Fence: o.lock.fence,
		HeadHash: db.Null(o.head), Stale: base != "" && base != o.head,
	}
	if o.warning != "" {
		g.Warnings = []string{o.warning}
	}
	return g, nil
}
