package migrations

import (
	"context"
	"crypto/sha256"
	"embed"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/interlock-cad/interlock/checkpoints"
	"github.com/interlock-cad/interlock/dag"
	"github.com/interlock-cad/interlock/internal/server/auth"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/records"
	"github.com/interlock-cad/interlock/sessions"
	"github.com/interlock-cad/interlock/subscriptions"
)

// owners has each package's SQL, after those that it uses.
var owners = []embed.FS{journal.SQL, records.SQL, auth.SQL, blobs.SQL, items.SQL, dag.SQL, subscriptions.SQL, sessions.SQL, checkpoints.SQL}

func definitions() string {
	var all strings.Builder
	for _, owner := range owners {
		entries, _ := owner.ReadDir(".") // embedded files cannot fail
		for _, entry := range entries {
			text, _ := owner.ReadFile(entry.Name())
			all.Write(text)
		}
	}
	return all.String()
}

// define gives the functions, views and triggers their current text. That locks tables, so it is skipped
// if they have it. Its digest is kept as a comment, which unlike a row is not part of a backup.
func define(ctx context.Context, pool *pgxpool.Pool) error {
	text := definitions()
	digest := fmt.Sprintf("definitions %x", sha256.Sum256([]byte(text)))
	return db.InTx(ctx, pool, func(tx pgx.Tx) error {
		current, err := db.Value[bool](ctx, tx, `SELECT obj_description('schema_versions'::regclass, 'pg_class') IS NOT DISTINCT FROM $1`, digest)
		if err == nil && !current {
			_, err = tx.Exec(ctx, text+`COMMENT ON TABLE schema_versions IS '`+digest+`'`)
		}
		return err
	})
}
