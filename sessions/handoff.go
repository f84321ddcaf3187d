package sessions

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/internal/server/journal"
)

type handoffRequest struct {
	Message string `json:"message,omitempty" maxLength:"2000" text:"multiline"`
}

type requestInput struct {
	Path
	Body *handoffRequest
}

type requested struct {
	Holder Holder `json:"holder"`
}

func (s *Service) requestHandoff(ctx context.Context, tx pgx.Tx, c *api.Call, in *requestInput) (requested, error) {
	item, err := items.Edit(ctx, tx, c.Caller, in.PartNumber)
	if err != nil {
		return requested{}, err
	}
	session, err := find(ctx, tx, item, in.ID)
	if err != nil {
		return requested{}, err
	}
	// Asking again repeats the question and keeps one's place in the queue.
	if _, err := tx.Exec(ctx, `
		INSERT INTO handoff_requests (session_id, account_id, message) VALUES ($1, $2, $3)
		ON CONFLICT (session_id, account_id) DO UPDATE SET message = $3`, in.ID, c.ID, in.Body.Message); err != nil {
		return requested{}, err
	}
	return requested{session.Holder}, items.TellViewers(ctx, tx, item.ID, journal.Entry{
		Stream: journal.Audit, Type: "edit.handoff_requested", Actor: c.Username,
		Data: handoffRequested{session.about(), session.holding(), c.Username, in.Body.Message},
	})
}

type handoffAnswer struct {
	Answer  string `json:"answer" enum:"release,defer"`
	Message string `json:"message,omitempty" maxLength:"2000" text:"multiline"`
}

type answerInput struct {
	Path
	Body handoffAnswer
}

type answered struct {
	Answer    string `json:"answer"`
	Requester string `json:"requester" doc:"Who asked first."`
}

func (s *Service) answerHandoff(ctx context.Context, tx pgx.Tx, c *api.Call, in *answerInput) (out answered, err error) {
	session, err := lockAndFind(ctx, tx, c.Caller, in.Path)
	if err != nil {
		return out, err
	}
	if session.AccountID != c.ID {
		return out, session.ErrNotYours()
	}
	queue, err := db.Column[string](ctx, tx, `SELECT account_id FROM handoff_requests WHERE session_id = $1 ORDER BY requested_at`, in.ID)
	if err != nil {
		return out, err
	}
	if len(queue) == 0 {
		return out, problem.Conflict(problem.CodeNoHandoffRequest, "nobody has asked for this lock; to let go, release it")
	}

	out = answered{in.Body.Answer, session.Requesters[0]}
	event := journal.Entry{Stream: journal.Audit, Type: "edit.handoff_answered", Actor: c.Username}
	for _, id := range queue { // who asked is told, viewer or not
		event.Topics = append(event.Topics, journal.AccountTopic(id))
	}
	event.Data = handoffAnswered{handoffRequested{session.about(), session.holding(), out.Requester, in.Body.Message}, out.Answer}
	if err := items.TellViewers(ctx, tx, session.ItemID, event); err != nil || out.Answer == "defer" {
		return out, err
	}

	if _, err := tx.Exec(ctx, `
		WITH lapsed AS (DELETE FROM first_claims WHERE item_id = $1 AND expires_at < now())
		INSERT INTO first_claims (item_id, level, object_id, account_id, expires_at)
		VALUES ($1, $2, $3, $4, clock_timestamp() + $5::interval)`,
		session.ItemID, session.Level, session.ObjectID, queue[0], s.cfg.FirstClaim); err != nil {
		return out, err
	}
	return out, End(ctx, tx, in.ID, "handoff", c.Username)
}

// useReservations removes those that a new lock's holder had on it.
func useReservations(ctx context.Context, tx pgx.Tx, l *lock) error {
	for _, r := range l.item.reservations {
		if r.accountID != l.accountID || !r.excludes(l.target) {
			continue
		}
		if _, err := tx.Exec(ctx, `DELETE FROM first_claims WHERE item_id = $1 AND created_at = $2`, l.item.id, r.acquiredAt); err != nil {
			return err
		}
	}
	return nil
}
