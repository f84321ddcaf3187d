package auth

import (
	"context"
	"unicode/utf8"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/text"
)

// Identity is a person whom an OpenID Connect provider vouches for.
type Identity struct {
	Issuer, Subject string
	Username        string // for a new account
	Role            api.Role
	KeepRole        bool // Role is only for a new account

	// GroupsUnknown says why Role is only what everyone has. It is the refusal
	// of a sign-in that would give an account that role.
	GroupsUnknown error
}

// WithIdentity signs a person in with the role that the provider gives them, making
// an account if they have none. A username proves nothing, so an account that exists
// becomes theirs only with the code of an invitation.
func (l *Logins) WithIdentity(ctx context.Context, who Identity, code string) (string, error) {
	if text.Check(who.Subject+who.Username, false) != nil || len(who.Subject) > 255 || utf8.RuneCountInString(who.Username) > 100 {
		return "", problem.Invalid("username", "the provider gave a name that is too long, or is not text")
	}
	return l.admit(ctx, "oidc", func(tx pgx.Tx) (a Account, err error) {
		if err := lockAccounts(ctx, tx); err != nil {
			return a, err
		}
		if a, err = accountOf(ctx, tx, who, code); err != nil {
			return a, err
		}
		if _, err := tx.Exec(ctx, `INSERT INTO identities VALUES ($1, $2, $3) ON CONFLICT (issuer, subject) DO UPDATE SET account_id = $3`,
			who.Issuer, who.Subject, a.ID); err != nil || a.Role == who.Role || who.KeepRole {
			return a, err
		}
		if who.GroupsUnknown != nil {
			return a, who.GroupsUnknown
		}
		return updateAccount(ctx, tx, "", a.Username, &who.Role, nil)
	})
}

func accountOf(ctx context.Context, tx pgx.Tx, who Identity, code string) (Account, error) {
	if code != "" {
		return redeem(ctx, tx, code)
	}
	a, err := db.One[Account](ctx, tx, nil,
		`SELECT `+accountColumns+` FROM accounts JOIN identities ON account_id = id WHERE issuer = $1 AND subject = $2`, who.Issuer, who.Subject)
	if err != nil || a.ID != "" {
		return a, err
	}
	if who.GroupsUnknown != nil {
		return a, who.GroupsUnknown
	}
	if _, err := findAccount(ctx, tx, who.Username); err == nil {
		return a, problem.Conflict(problem.CodeAlreadyExists, "there is already an account named %s; if it is yours, ask an admin for an invitation to it", who.Username)
	}
	return createAccount(ctx, tx, "", who.Username, who.Role)
}
