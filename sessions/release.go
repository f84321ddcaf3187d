package sessions

import (
	"cmp"
	"context"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/internal/text"
)

func (s *Service) release(ctx context.Context, c *api.Call, in *Path) (api.None, error) {
	if _, ok, err := s.tryBatch(ctx, c, errand{token: c.TokenHash(), part: text.Key(in.PartNumber), session: in.ID}); ok || err != nil {
		return api.None{}, err
	}
	return api.Statement(ctx, c, func(ctx context.Context, q db.Querier) (none api.None, err error) {
		released, err := db.Value[bool](ctx, q, `SELECT release_session($1, $2, $3)`, c.TokenHash(), text.Key(in.PartNumber), in.ID)
		if err != nil || released {
			return none, err
		}
		if err := c.OrUnauthorized(ctx, nil); err != nil {
			return none, err
		}
		item, err := items.Find(ctx, q, c.Caller, in.PartNumber)
		if err != nil {
			return none, err
		}
		session, err := find(ctx, q, item, in.ID)
		if err != nil {
			return none, err
		}
		return none, session.ErrNotYours()
	})
}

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
		Data: map[string]any{
			"session_id": in.ID, "admin": c.Username, "reason": reason, "user": session.User,
			"context_level": session.Level, "object_id": session.ObjectID, "preserved_checkpoint_id": out.PreservedCheckpointID,
		},
	}); err != nil {
		return out, err
	}
	return out, End(ctx, tx, in.ID, "force_released", c.Username)
}

// ReleaseWorkstation ends all of a workstation's sessions.
func ReleaseWorkstation(ctx context.Context, tx pgx.Tx, workstationID, actor string) error {
	held, err := db.Column[string](ctx, tx, `SELECT item_id FROM edit_sessions WHERE workstation_id = $1`, workstationID)
	if err != nil {
		return err
	}
	if err := items.Lock(ctx, tx, held...); err != nil {
		return err
	}
	_, err = tx.Exec(ctx, `SELECT end_session(id, 'workstation_deleted', $2) FROM edit_sessions WHERE workstation_id = $1`,
		workstationID, actor)
	return err
}
