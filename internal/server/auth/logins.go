package auth

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"runtime"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/internal/text"
)

const maxBrowserSessions = 100 // for each account; past it the oldest end

// Logins signs people in to the console. A browser's session is a token that expires.
type Logins struct {
	SessionLength time.Duration

	pool    *pgxpool.Pool
	hashers chan struct{} // bounds the memory that hashing passwords takes
}

// NewLogins returns a Logins.
func NewLogins(pool *pgxpool.Pool, sessionLength time.Duration) *Logins {
	return &Logins{sessionLength, pool, make(chan struct{}, min(4, runtime.GOMAXPROCS(0)))}
}

// admit starts a session for the account that identify returns, in one transaction.
func (l *Logins) admit(ctx context.Context, method string, identify func(pgx.Tx) (Account, error)) (string, error) {
	secret := "ilb_" + rand.Text()
	return secret, db.InTx(ctx, l.pool, func(tx pgx.Tx) error {
		a, err := identify(tx)
		if err != nil {
			return err
		}
		if a.Disabled {
			return problem.Forbidden("the account %s is disabled; ask an admin", a.Username)
		}
		if _, err := tx.Exec(ctx, `
			WITH oldest AS (DELETE FROM tokens WHERE id IN (
				SELECT id FROM tokens WHERE account_id = $2 AND expires_at IS NOT NULL ORDER BY id DESC OFFSET $5))
			INSERT INTO tokens (id, account_id, name, hash, expires_at) VALUES ($1, $2, 'browser', $3, now() + $4::interval)`,
			db.NewID(), a.ID, api.HashToken(secret), l.SessionLength, maxBrowserSessions-1); err != nil {
			return err
		}
		return journal.Record(ctx, tx, a.Username, "user.signed_in", a.ID, map[string]any{"method": method})
	})
}

// SignOut ends a browser's session.
func (l *Logins) SignOut(ctx context.Context, secret string) error {
	return db.InTx(ctx, l.pool, func(tx pgx.Tx) error {
		_, err := endSessions(ctx, tx, `hash = $1`, api.HashToken(secret))
		return err
	})
}

// endSessions deletes the browser sessions that meet a condition, and ends their streams.
func endSessions(ctx context.Context, tx pgx.Tx, condition string, args ...any) (int, error) {
	owners, err := db.Column[string](ctx, tx, `DELETE FROM tokens WHERE expires_at IS NOT NULL AND `+condition+` RETURNING account_id`, args...)
	for _, id := range owners {
		err = cmp.Or(err, journal.Recheck(ctx, tx, journal.AccountTopic(id)))
	}
	return len(owners), err
}

// Expire deletes up to batch sessions that have run out, and what else signing in leaves.
func Expire(ctx context.Context, tx pgx.Tx, batch int) (int, error) {
	if _, err := tx.Exec(ctx, `
		WITH links AS (DELETE FROM invitations WHERE expires_at < now()) DELETE FROM password_tries WHERE expires_at < now()`); err != nil {
		return 0, err
	}
	return endSessions(ctx, tx, `id IN (SELECT id FROM tokens WHERE expires_at < now() LIMIT $1)`, batch)
}

// Adopt makes a token of a secret that a command has chosen, and shown only as its hash.
func (l *Logins) Adopt(ctx context.Context, owner Account, name string, hash []byte) error {
	if len(hash) != sha256.Size || len(name) > 200 || text.Check(name, false) != nil {
		return problem.Malformed("the link is incomplete; run `interlock login` again")
	}
	err := db.InTx(ctx, l.pool, func(tx pgx.Tx) error {
		_, err := addToken(ctx, tx, owner.Username, owner, name, hash)
		return err
	})
	if db.IsDuplicate(err) {
		return problem.Conflict(problem.CodeAlreadyDone, "this link has been used")
	}
	return err
}
