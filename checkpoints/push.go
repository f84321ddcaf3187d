package checkpoints

import (
	"cmp"
	"context"
	"errors"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/items"
)

type checkpointMeta struct {
	Meta
	Context   string `json:"context,omitempty" enum:"sketch_close,body_close,assembly_close,manual,autosave" default:"manual"`
	SessionID string `json:"session_id,omitempty" maxLength:"100"`

	Recomputed bool `json:"recomputed,omitempty" doc:"The file is the merged head that base_hash names, recomputed and not edited. If it cannot replace that, it is neither merged nor kept."`
}

type checkpointInput struct {
	items.Path
	Body checkpointMeta
}

// Outcome is what any accepted push says of the merge.
type Outcome struct {
	Merged         bool     `json:"merged"`
	NeedsRecompute bool     `json:"needs_recompute" doc:"Of the head."`
	Warnings       []string `json:"warnings"`
}

type pushed struct {
	CheckpointID        string  `json:"checkpoint_id" doc:"Empty for a recomputed file."`
	Context             string  `json:"context"`
	SubscribersNotified int     `json:"subscribers_notified"`
	DAGSynced           bool    `json:"dag_synced"`
	SessionReleased     bool    `json:"session_released"`
	FileHash            string  `json:"file_hash"`
	HeadHash            *string `json:"head_hash"`
	Outcome
}

func (s *Service) pushCheckpoint(ctx context.Context, c *api.Call, in *checkpointInput) (pushed, error) {
	a, err := s.receive(ctx, c, in.PartNumber, &in.Body, &in.Body.Meta)
	if err != nil {
		return pushed{}, err
	}
	a.context, a.sessionID = cmp.Or(in.Body.Context, manual), in.Body.SessionID
	if a.recomputed = in.Body.Recomputed; !a.recomputed {
		return carryOut(ctx, s, c, a, (*push).finishCheckpoint)
	}
	if err := in.Body.checkRecomputed(); err != nil {
		return pushed{}, err
	}
	return carryOut(ctx, s, c, a, (*push).finishRecomputed)
}

type revisionMeta struct {
	Meta
	Comment string `json:"comment,omitempty" maxLength:"10000" text:"multiline"`
	Status  string `json:"status,omitempty" enum:"draft,review,released,obsolete" default:"draft"`
}

type revisionInput struct {
	items.Path
	Body revisionMeta
}

type committed struct {
	Revision int    `json:"revision"`
	Status   string `json:"status"`
	FileHash string `json:"file_hash" doc:"Of the revision, which is the new head."`
	Outcome
}

func (s *Service) pushRevision(ctx context.Context, c *api.Call, in *revisionInput) (committed, error) {
	a, err := s.receive(ctx, c, in.PartNumber, &in.Body, &in.Body.Meta)
	if err != nil {
		return committed{}, err
	}
	a.context, a.status, a.comment = manual, cmp.Or(in.Body.Status, "draft"), in.Body.Comment
	return carryOut(ctx, s, c, a, (*push).finishRevision)
}

// maxAttempts bounds how often a push is planned. Each failure is another push's success.
const maxAttempts = 100

var errOvertaken = errors.New("the item changed while the push was being planned")

// carryOut plans a push and commits it, again if it is overtaken.
func carryOut[Out any](ctx context.Context, s *Service, c *api.Call, a received, finish func(*push, context.Context) (Out, error)) (out Out, err error) {
	held := c.Memory().Held()
	for range maxAttempts {
		planned, err := s.makePlan(ctx, c, a)
		if err != nil {
			return out, err
		}
		out, err = api.Commit(ctx, c, func(ctx context.Context, tx pgx.Tx) (Out, error) {
			p := &push{Service: s, plan: planned, tx: tx, caller: c.Caller, head: planned.onto}
			if err := p.land(ctx); err != nil {
				return out, err
			}
			return finish(p, ctx)
		})
		if !errors.Is(err, errOvertaken) {
			return out, err
		}
		c.Memory().Give(c.Memory().Held() - held)
	}
	return out, problem.Unavailable("item, which many are pushing at once,", errOvertaken)
}
