package records

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/internal/server/payload"
)

type deleteInput struct {
	Target
	Hard  bool `query:"hard" doc:"Erase it with its history."`
	Purge bool `query:"purge" doc:"The same as hard."`
}

// checkDeletable protects the records that other things stand on: deleting an item
// would get round its locks and its revisions' permanence.
func checkDeletable(ctx context.Context, q db.Querier, r *recordrules.Record) error {
	isAccount, err := db.Value[bool](ctx, q, `SELECT EXISTS (SELECT FROM accounts WHERE id = $1)`, r.ID)
	if isAccount || r.ID == Everyone || strings.HasPrefix(r.TypeID, "interlock/") {
		return problem.Conflict(problem.CodePermanent, "items, projects, streams, namespaces, accounts and the group of all accounts cannot be deleted")
	}
	return err
}

func (s *Service) delete(ctx context.Context, w *payload.Writer, _ *api.Call, in *deleteInput) (none api.None, err error) {
	if !in.Hard && !in.Purge {
		_, err := s.change(ctx, w, in.Target, false, func(e *edit) (err error) {
			if err := checkDeletable(ctx, e, &e.Record); err != nil {
				return err
			}
			e.DeletedAt, err = db.Value[*time.Time](ctx, e, `SELECT clock_timestamp()`)
			return err
		})
		return none, err
	}
	r, err := lockTarget(ctx, w, in.Target)
	if err != nil {
		return none, err
	}
	if err := cmp.Or(checkDeletable(ctx, w, &r), mustOwn(w.Caller, &r, "erase a record")); err != nil {
		return none, err
	}
	if err := erase(ctx, w, r.ID); err != nil {
		return none, err
	}
	if err := Announce(ctx, w, w.Caller, &r, "deleted", journal.Records); err != nil {
		return none, err
	}
	return none, journal.Record(ctx, w, w.Caller.Username, "record.erased", "", map[string]any{"record_id": r.ID, "type_id": r.TypeID})
}

func (s *Service) undelete(ctx context.Context, w *payload.Writer, _ *api.Call, in *Target) (written, error) {
	return s.change(ctx, w, *in, true, func(e *edit) error {
		if e.DeletedAt == nil {
			return errNoChange
		}
		e.DeletedAt = nil
		return nil
	})
}
