package records

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/db"
)

// claimHandle refuses a handle that is unsafe or taken, if r has not had it before. No
// unique index could do this: stored and imported records keep whatever they have.
func claimHandle(ctx context.Context, tx pgx.Tx, r *recordrules.Record, before string) error {
	handle := r.Handle()
	if handle == "" || handle == before {
		return nil
	}
	if err := recordrules.CheckHandle(handle); err != nil {
		return err
	}
	if _, err := tx.Exec(ctx, `SELECT pg_advisory_xact_lock(hashtext($1), hashtext(lower($2 COLLATE "C")))`, r.TypeID, handle); err != nil {
		return err
	}
	taken, err := db.Value[bool](ctx, tx, `
		SELECT EXISTS (SELECT FROM records WHERE type_id = $1 AND id <> $2 AND lower((content->>'handle') COLLATE "C") = lower($3 COLLATE "C"))`,
		r.TypeID, r.ID, handle)
	if taken {
		return recordrules.ErrHandleTaken(handle)
	}
	return err
}
