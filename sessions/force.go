package sessions

import (
	"cmp"
	"context"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/internal/server/journal"
)

type justification struct {
	Reason string `json:"reason,omitempty" maxLength:"2000" text:"multiline"`
}

type forceInput struct {
	Path
	Reason string `query:"reason" maxLength:"2000" doc:"Required, here or in the body."`
	Body   *justification
}

type forced struct {
	PreservedCheckpointID *string `json:"preserved_checkpoint_id" doc:"Null if the holder pushed nothing."`
}

func (s *Service) forceRelease(ctx context.Context, tx pgx.Tx, c *api.Call, in *forceInput) (out forced, err error) {
	reason := strings.TrimSpace(cmp.Or(in.Body.Reason, in.Reason))
	if reason == "" {
		return out, problem.Invalid("reason", "is required: the holder and the audit trail are told why")
	}
	session, err := lockAndFind(ctx, tx, c.Caller, in.Path)
	if err != nil {
		return out, err
	}
	if out.PreservedCheckpointID, err = s.cfg.PreserveWork(ctx, tx, session.ItemID, session.AccountID); err != nil {
		return out, err
	}
	if err := items.TellViewers(ctx, tx, session.ItemID, journal.Entry{
		Stream: journal.Audit, Type: "edit.force_released", Actor: c.Username,
		Data: forceReleased{session.about(), session.holding(), out, c.Username, reason},
	}); err != nil {
		return out, err
	}
	return out, End(ctx, tx, in.ID, "force_released", c.Username)
}
