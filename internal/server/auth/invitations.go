package auth

import (
	"context"
	"crypto/rand"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/journal"
)

const invitationLength = 7 * 24 * time.Hour

// SetupPath is where the console takes an invitation's code.
const SetupPath = "/setup?code="

var errNoInvitation = problem.NotFound("this link has been used or has expired; an admin can make another with `interlock user invite NAME`")

// invite returns a code with which to set an account's password, in place of any earlier one.
func invite(ctx context.Context, tx pgx.Tx, actor string, a Account) (string, error) {
	code := rand.Text()
	if _, err := tx.Exec(ctx, `
		INSERT INTO invitations VALUES ($1, $2, now() + $3::interval)
		ON CONFLICT (account_id) DO UPDATE SET hash = excluded.hash, expires_at = excluded.expires_at`,
		a.ID, api.HashToken(code), invitationLength); err != nil {
		return "", err
	}
	return code, journal.Record(ctx, tx, actor, "user.invited", a.ID, map[string]any{"username": a.Username})
}

// Invited returns the account that a code is for, without using the code up.
func (l *Logins) Invited(ctx context.Context, code string) (Account, error) {
	return db.One[Account](ctx, l.pool, errNoInvitation,
		`SELECT `+accountColumns+` FROM accounts JOIN invitations ON account_id = id WHERE hash = $1 AND expires_at > now()`, api.HashToken(code))
}

func redeem(ctx context.Context, tx pgx.Tx, code string) (Account, error) {
	return db.One[Account](ctx, tx, errNoInvitation, `
		DELETE FROM invitations USING accounts WHERE account_id = id AND hash = $1 AND expires_at > now()
		RETURNING `+accountColumns, api.HashToken(code))
}

// WithInvitation uses a code up to set a password, and signs its owner in.
func (l *Logins) WithInvitation(ctx context.Context, code, password string) (string, error) {
	if _, err := l.Invited(ctx, code); err != nil { // before the cost of a hash
		return "", err
	}
	hash, err := l.hashNew(ctx, password)
	if err != nil {
		return "", err
	}
	return l.admit(ctx, "invitation", func(tx pgx.Tx) (Account, error) {
		a, err := redeem(ctx, tx, code)
		if err != nil {
			return a, err
		}
		return a, setPassword(ctx, tx, a, hash)
	})
}
