package auth

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/journal"
)

const firstAdmin = "admin"

// Keys are the ways in that a first start makes.
type Keys struct{ Token, Invitation string }

// Bootstrap makes sure that someone can administer the server.
//
// A configured token becomes a token of the account "admin", in place of the one
// configured before; a new one also restores that account's role, which is the
// way back in after a lock-out. With none configured, the first start makes a
// token. It also makes an invitation. After the first, the result is empty.
func Bootstrap(ctx context.Context, pool *pgxpool.Pool, configured string) (made Keys, err error) {
	err = db.InTx(ctx, pool, func(tx pgx.Tx) error {
		if err := lockAccounts(ctx, tx); err != nil {
			return err
		}
		fresh, err := db.Value[bool](ctx, tx, `SELECT NOT EXISTS (SELECT FROM accounts)`)
		if err != nil {
			return err
		}
		var admin Account
		if fresh {
			if admin, err = createAccount(ctx, tx, "", firstAdmin, api.Admin); err == nil {
				made.Invitation, err = invite(ctx, tx, "", admin)
			}
		} else {
			admin, err = findAccount(ctx, tx, firstAdmin)
		}
		switch {
		case err != nil:
			return err
		case configured != "":
			return installToken(ctx, tx, admin, configured)
		case fresh:
			issued, err := issueToken(ctx, tx, "", admin, "first start")
			made.Token = issued.Secret
			return err
		}
		return nil
	})
	return made, err
}

func installToken(ctx context.Context, tx pgx.Tx, admin Account, secret string) error {
	hash := api.HashToken(secret)
	owner, err := db.Value[string](ctx, tx, `SELECT coalesce((SELECT account_id FROM tokens WHERE hash = $1), '')`, hash)
	switch {
	case err != nil || owner == admin.ID:
		return err
	case owner != "":
		return errors.New("INTERLOCK_ADMIN_TOKEN is the token of another account; choose a new one")
	}
	if _, err := tx.Exec(ctx, `
		WITH replaced AS (DELETE FROM tokens WHERE configured),
		restored AS (UPDATE accounts SET role = 'admin', disabled = false WHERE id = $2)
		INSERT INTO tokens (id, account_id, name, hash, configured) VALUES ($1, $2, 'INTERLOCK_ADMIN_TOKEN', $3, true)`,
		db.NewID(), admin.ID, hash); err != nil {
		return err
	}
	if err := journal.Recheck(ctx, tx, journal.AccountTopic(admin.ID)); err != nil {
		return err
	}
	return journal.Record(ctx, tx, "", "token.configured", admin.ID, map[string]any{"username": admin.Username})
}
