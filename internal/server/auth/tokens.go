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

const maxTokens = 1000 // for each account

// Token describes a token without its secret.
type Token struct {
	ID        string    `json:"id"`
	Name      string    `json:"name"`
	CreatedAt time.Time `json:"created_at"`
}

type issuedToken struct {
	Token
	Secret string `json:"token" doc:"Shown only here."`
}

// Authenticator returns the lookup of callers by token.
func Authenticator(q db.Querier) api.Authenticator {
	return func(ctx context.Context, tokenHash []byte) (api.Caller, error) {
		return db.One[api.Caller](ctx, q, api.ErrBadToken, `
			SELECT c.id, c.username, c.role, c.principals, t.id
			FROM live_tokens t JOIN callers c ON c.id = t.account_id WHERE t.hash = $1`, tokenHash)
	}
}

func issueToken(ctx context.Context, tx pgx.Tx, actor string, owner Account, name string) (issued issuedToken, err error) {
	issued.Secret = "ilk_" + rand.Text()
	issued.Token, err = addToken(ctx, tx, actor, owner, name, api.HashToken(issued.Secret))
	return issued, err
}

func addToken(ctx context.Context, tx pgx.Tx, actor string, owner Account, name string, hash []byte) (Token, error) {
	token, err := db.One[Token](ctx, tx, problem.Limit("%s has %d tokens; revoke some", owner.Username, maxTokens), `
		INSERT INTO tokens (id, account_id, name, hash)
		SELECT $1, $2, $3, $4 WHERE (SELECT count(*) FROM tokens WHERE account_id = $2 AND expires_at IS NULL) < $5
		RETURNING id, name, created_at`, db.NewID(), owner.ID, name, hash, maxTokens)
	if err != nil {
		return token, err
	}
	return token, journal.Record(ctx, tx, actor, "token.created", owner.ID,
		map[string]any{"username": owner.Username, "token_id": token.ID, "name": name})
}

func revokeToken(ctx context.Context, tx pgx.Tx, actor string, owner Account, id string) error {
	n, err := db.Exec(ctx, tx, `DELETE FROM tokens WHERE id = $1 AND account_id = $2`, id, owner.ID)
	if err != nil {
		return err
	}
	if n == 0 {
		return problem.NotFound("%s has no token %q", owner.Username, id)
	}
	if err := journal.Recheck(ctx, tx, journal.AccountTopic(owner.ID)); err != nil {
		return err
	}
	return journal.Record(ctx, tx, actor, "token.revoked", owner.ID, map[string]any{"username": owner.Username, "token_id": id})
}
