package sweepers_test

import (
	"context"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/server/db"
	. "github.com/interlock-cad/interlock/internal/testkit"
	"github.com/interlock-cad/interlock/sweepers"
)

func TestOneNodeSweepsAtATimeInBatches(t *testing.T) {
	pool := Must(db.Open(t.Context(), Database(t), nil))(t)
	defer pool.Close()
	runner := sweepers.Runner{Pool: pool}
	left, transactions := 450, map[string]bool{}

	var job sweepers.Job
	job = sweepers.Job{Name: "test", Steps: []sweepers.Step{func(ctx context.Context, tx pgx.Tx, batch int) (int, error) {
		transactions[Must(db.Value[string](ctx, tx, `SELECT pg_current_xact_id()::text`))(t)] = true
		Equal(t, Must(runner.Sweep(ctx, job))(t), 0) // another node, meanwhile
		n := min(batch, left)
		left -= n
		return n, nil
	}}}
	Equal(t, Must(runner.Sweep(t.Context(), job))(t), 450)
	Equal(t, len(transactions), 3)
}

func TestIdempotencyKeysAreForgotten(t *testing.T) {
	n := Start(t)
	for _, key := range []string{"old", "new"} {
		n.Admin.With("Idempotency-Key", key).Do("POST /api/items", `{"part_number": %q}`, key).Is(201)
	}
	n.SQL(`UPDATE idempotency_keys SET created_at = now() - interval '9 days' WHERE key = 'old'`)
	n.Sibling()
	Eventually(t, "a key is swept", func() bool { return n.Count("idempotency_keys") < 2 })
	n.Admin.With("Idempotency-Key", "old").Do("POST /api/items", `{"part_number": "old"}`).Is(409)
	n.Admin.With("Idempotency-Key", "new").Do("POST /api/items", `{"part_number": "new"}`).Is(201)
}
