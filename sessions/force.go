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
	return s.force(ctx, tx, session, c.Username, reason)
}

// ReleaseAccount frees all of an account's locks for an admin, and preserves its work as a forced release does.
func (s *Service) ReleaseAccount(ctx context.Context, tx pgx.Tx, accountID, admin string) error {
	// A lock that is being granted holds its workstation's row.
	if _, err := tx.Exec(ctx, `SELECT FROM workstations WHERE account_id = $1 ORDER BY id FOR UPDATE`, accountID); err != nil {
		return err
	}
	held, err := db.Column[string](ctx, tx, `SELECT item_id FROM edit_sessions WHERE account_id = $1`, accountID)
	if err == nil {
		err = items.Lock(ctx, tx, held...)
	}
	if err != nil {
		return err
	}
	live, err := db.All[Session](ctx, tx, selectSessions+`WHERE account_id = $1 ORDER BY h.id`, accountID)
	for i := 0; i < len(live) && err == nil; i++ {
		_, err = s.force(ctx, tx, live[i], admin, "the account was disabled")
	}
	return err
}

func (s *Service) force(ctx context.Context, tx pgx.Tx, session Session, admin, reason string) (out forced, err error) {
	if out.PreservedCheckpointID, err = s.cfg.PreserveWork(ctx, tx, session.ItemID, session.AccountID); err != nil {
		return out, err
	}
	if err := items.TellViewers(ctx, tx, session.ItemID, journal.Entry{
		Stream: journal.Audit, Type: "edit.force_released", Actor: admin,
		Data: forceReleased{session.about(), session.holding(), out, admin, reason},
	}); err != nil {
		return out, err
	}
	return out, End(ctx, tx, session.SessionID, "force_released", admin)
}
