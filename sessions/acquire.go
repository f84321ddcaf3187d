package sessions

import (
	"context"
	"slices"
	"time"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/internal/text"
)

const maxPerItem = 1000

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

type conflict struct {
	SessionID   string   `json:"session_id"`
	User        string   `json:"user"`
	Level       string   `json:"context_level"`
	ObjectID    *string  `json:"object_id"`
	SharedNodes []string `json:"shared_nodes" doc:"The first 1,000."`
	Message     string   `json:"message"`
	PartNumber  string   `json:"part_number,omitempty" doc:"If the session is on a linked item."`
}

type grant struct {
	SessionID    string     `json:"session_id"`
	Interference string     `json:"interference" enum:"none,soft"`
	Conflicts    []conflict `json:"conflicts"`
	Fence        int64      `json:"fence" doc:"Rises with each grant on the item."`
	HeadHash     *string    `json:"head_hash"`
	Stale        bool       `json:"stale" doc:"The base is not the head: pull before editing."`
}

// decision is what acquire_session returns.
type decision struct {
	Outcome string `json:"outcome"`
	grant
	Holder        Holder    `json:"holder"`
	ReservedUntil time.Time `json:"reserved_until"`
}

func (s *Service) acquire(ctx context.Context, c *api.Call, in *acquireInput) (_ grant, err error) {
	want := errand{c.TokenHash(), text.Key(in.PartNumber), db.NewID(), in.Body}
	if want.BaseHash, err = blobs.ParseHash("base_hash", want.BaseHash); err != nil {
		return grant{}, c.OrUnauthorized(ctx, err)
	}
	answer := func(ctx context.Context, q db.Querier, d decision) (grant, error) {
		if d.Outcome != "granted" {
			return grant{}, d.refusal(ctx, q, c, in)
		}
		return d.from(want.BaseHash), nil
	}
	switch d, ok, err := s.tryBatch(ctx, c, want); {
	case d.Decision != nil:
		return answer(ctx, s.db, *d.Decision)
	case ok || err != nil:
		return grant{SessionID: want.session, Conflicts: []conflict{}, Fence: d.Fence, HeadHash: d.HeadHash}.from(want.BaseHash), err
	}
	return api.Statement(ctx, c, func(ctx context.Context, q db.Querier) (grant, error) {
		d, err := db.Value[decision](ctx, q, `SELECT acquire_session($1, $2, $3, $4, $5, $6, $7, $8, $9)`,
			want.token, want.part, want.session, want.WorkstationID, want.Level, db.Null(want.ObjectID), want.cone(), db.Null(want.BaseHash), maxPerItem)
		if err != nil {
			return grant{}, err
		}
		return answer(ctx, q, d)
	})
}

// from completes a grant for a holder who starts from the given file.
func (g grant) from(base string) grant {
	if g.Interference = "none"; len(g.Conflicts) > 0 {
		g.Interference = "soft"
	}
	g.Stale = base != "" && (g.HeadHash == nil || base != *g.HeadHash)
	return g
}

func (d decision) refusal(ctx context.Context, q db.Querier, c *api.Call, in *acquireInput) error {
	h := d.Holder
	switch d.Outcome {
	case "held":
		return api.Settled(problem.Conflict("hard_interference",
			"%s is editing %s on %s; wait, or ask for a handoff", h.User, h.Claim(), h.Workstation).With("holder", h))
	case "reserved":
		return api.Settled(problem.Conflict("hard_interference",
			"%s was just handed to %s, who has first claim on it; try again shortly", h.Claim(), h.User).
			With("holder", h).With("reserved_until", d.ReservedUntil))
	case "full":
		return problem.Limit("%s has %d sessions, the most allowed; release some", in.PartNumber, maxPerItem)
	case "no_workstation":
		return problem.NotFound("you have no workstation %.80q; register it first", in.Body.WorkstationID)
	}
	// The statement says no more than "denied". Finding out why may be slow.
	if err := c.OrUnauthorized(ctx, nil); err != nil {
		return err
	}
	if _, err := items.FindWritable(ctx, q, c.Caller, in.PartNumber); err != nil {
		return err
	}
	return problem.Forbidden("your rights changed during the request; try again")
}
