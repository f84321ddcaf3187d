package auth

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/internal/text"
	"github.com/interlock-cad/interlock/records"
)

// Account is a user as the API shows one.
type Account struct {
	ID       string   `json:"id"`
	EntityID string   `json:"entity_id"`
	Username string   `json:"username"`
	Role     api.Role `json:"role"`
	Disabled bool     `json:"disabled"`
}

const accountColumns = `id, id, username, role, disabled`

// lockAccounts makes changes of role take turns, so that two admins cannot
// demote each other at once, nor two nodes both create the first admin.
func lockAccounts(ctx context.Context, tx pgx.Tx) error {
	_, err := tx.Exec(ctx, `SELECT pg_advisory_xact_lock(hashtext('interlock accounts'))`)
	return err
}

func createAccount(ctx context.Context, tx pgx.Tx, actor, username string, role api.Role) (Account, error) {
	id := db.NewID()
	a := Account{ID: id, EntityID: id, Username: text.Clean(username), Role: role}
	if err := api.CheckPathName("username", a.Username); err != nil {
		return a, err
	}
	if err := createEntity(ctx, tx, a); err != nil {
		return a, err
	}
	_, err := tx.Exec(ctx, `INSERT INTO accounts (id, username, username_key, role) VALUES ($1, $2, $3, $4)`,
		id, a.Username, text.Key(username), role)
	if db.IsDuplicate(err) {
		return a, problem.Conflict(problem.CodeAlreadyExists, "the username %q is taken (letter case does not count)", a.Username)
	}
	if err != nil {
		return a, err
	}
	return a, journal.Record(ctx, tx, actor, "user.created", id, map[string]any{"username": a.Username, "role": role})
}

// createEntity makes an account's record. Its handle is the username, unless that is taken or not safe in a URL.
func createEntity(ctx context.Context, tx pgx.Tx, a Account) error {
	create := func(handle string) error {
		return records.Create(ctx, tx, api.Caller{ID: a.ID}, &recordrules.Record{ // an account is its own author
			ID: a.ID, TypeID: recordrules.EntityType, Permissions: records.OpenToAll(false),
			Content: recordrules.Encode(map[string]string{"name": a.Username, "handle": handle}),
		})
	}
	err := create(a.Username)
	if _, refused := errors.AsType[*problem.Error](err); refused {
		return create(recordrules.DeriveHandle(a.Username, a.ID))
	}
	return err
}

func updateAccount(ctx context.Context, tx pgx.Tx, actor, username string, role *api.Role, disabled *bool) (Account, error) {
	if err := lockAccounts(ctx, tx); err != nil {
		return Account{}, err
	}
	a, err := db.One[Account](ctx, tx, errNoUser(username), `
		UPDATE accounts SET role = coalesce($2, role), disabled = coalesce($3, disabled)
		WHERE username_key = $1 RETURNING `+accountColumns, text.Key(username), role, disabled)
	if err != nil {
		return a, err
	}
	adminLeft, err := db.Value[bool](ctx, tx, `SELECT EXISTS (SELECT FROM callers WHERE role = 'admin')`)
	if err != nil {
		return a, err
	}
	if !adminLeft {
		return a, problem.Conflict(problem.CodeLastAdmin, "%s is the only admin; make another first", a.Username)
	}
	if err := journal.Recheck(ctx, tx, journal.AccountTopic(a.ID)); err != nil {
		return a, err
	}
	return a, journal.Record(ctx, tx, actor, "user.updated", a.ID,
		map[string]any{"username": a.Username, "role": a.Role, "disabled": a.Disabled})
}

func findAccount(ctx context.Context, q db.Querier, username string) (Account, error) {
	return db.One[Account](ctx, q, errNoUser(username),
		`SELECT `+accountColumns+` FROM accounts WHERE username_key = $1`, text.Key(username))
}

func errNoUser(username string) error { return problem.NotFound("there is no user %q", username) }

// EnsureAuthor returns the id of the account with a username. If there is none, it
// makes a disabled viewer, to stand as the author of work from elsewhere.
func EnsureAuthor(ctx context.Context, tx pgx.Tx, actor, username string) (string, error) {
	a, err := findAccount(ctx, tx, username)
	if _, missing := errors.AsType[*problem.Error](err); !missing {
		return a.ID, err
	}
	if len(username) > 400 {
		return "", problem.Invalid("user", "is too long for a username")
	}
	if a, err = createAccount(ctx, tx, actor, username, api.Viewer); err == nil {
		_, err = tx.Exec(ctx, `UPDATE accounts SET disabled = true WHERE id = $1`, a.ID)
	}
	return a.ID, err
}
