package auth

import (
	"context"
	"net/http"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/text"
)

type handlers struct {
	db           db.Querier
	releaseLocks func(ctx context.Context, tx pgx.Tx, accountID, admin string) error
}

// Routes registers the routes for users and tokens. Disabling an account calls releaseLocks.
func Routes(r *api.Router, releaseLocks func(ctx context.Context, tx pgx.Tx, accountID, admin string) error) {
	h := handlers{r.Pool, releaseLocks}
	api.Write(r, api.Op{Route: "POST /api/users", Role: api.Admin, Status: http.StatusCreated, Secret: true,
		Summary: "Create a user, with a first token"}, h.createUser)
	api.Handle(r, api.Op{Route: "GET /api/users", Role: api.Admin, Summary: "List users"}, h.listUsers)
	api.Handle(r, api.Op{Route: "GET /api/users/{username}", Role: api.Admin, Summary: "Read a user"}, h.getUser)
	api.Write(r, api.Op{Route: "PUT /api/users/{username}", Role: api.Admin, Summary: "Change a user's role, or disable them"}, h.updateUser)
	api.Write(r, api.Op{Route: "POST /api/users/{username}/invitation", Role: api.Admin, Status: http.StatusCreated, Secret: true,
		Summary: "Make a one-time link with which a user sets their password"}, h.invite)
	api.Handle(r, api.Op{Route: "GET /api/me", Role: api.Viewer, Summary: "Read the caller's account"}, h.me)
	api.Write(r, api.Op{Route: "POST /api/tokens", Role: api.Viewer, Status: http.StatusCreated, Secret: true,
		Summary: "Create a token"}, h.createToken)
	api.Handle(r, api.Op{Route: "GET /api/tokens", Role: api.Viewer, Summary: "List tokens"}, h.listTokens)
	api.Write(r, api.Op{Route: "DELETE /api/tokens/{id}", Role: api.Viewer, Summary: "Revoke a token and end its streams"}, h.deleteToken)
}

type newUser struct {
	Username string   `json:"username" maxLength:"100"`
	Role     api.Role `json:"role" enum:"viewer,editor,admin"`
	Token    *bool    `json:"token,omitempty" doc:"With false, no token is made."`
}

type createdUser struct {
	Account
	Token string `json:"token,omitempty" doc:"Shown only here."`
}

func (handlers) createUser(ctx context.Context, tx pgx.Tx, c *api.Call, in *struct{ Body newUser }) (createdUser, error) {
	a, err := createAccount(ctx, tx, c.Username, in.Body.Username, in.Body.Role)
	if err != nil || in.Body.Token != nil && !*in.Body.Token {
		return createdUser{Account: a}, err
	}
	issued, err := issueToken(ctx, tx, c.Username, a, "first token")
	return createdUser{a, issued.Secret}, err
}

type userPage struct {
	Users []Account `json:"users"`
	api.More
}

func (h handlers) listUsers(ctx context.Context, _ *api.Call, in *api.Page) (page userPage, err error) {
	after, err := in.After()
	if err != nil {
		return page, err
	}
	users, err := api.Rows[Account](ctx, h.db, in,
		`SELECT `+accountColumns+` FROM accounts WHERE username_key > $1 ORDER BY username_key LIMIT $2`, after, in.Fetch())
	page.Users, page.More = api.Cut(*in, users, func(a Account) string { return text.Key(a.Username) })
	return page, err
}

type userChange struct {
	Role     *api.Role `json:"role,omitempty" enum:"viewer,editor,admin"`
	Disabled *bool     `json:"disabled,omitempty"`
}

type updateUserInput struct {
	Username string `path:"username"`
	Body     userChange
}

func (h handlers) updateUser(ctx context.Context, tx pgx.Tx, c *api.Call, in *updateUserInput) (Account, error) {
	a, err := updateAccount(ctx, tx, c.Username, in.Username, in.Body.Role, in.Body.Disabled)
	if err == nil && a.Disabled {
		err = h.releaseLocks(ctx, tx, a.ID, c.Username)
	}
	return a, err
}

type userPath struct {
	Username string `path:"username"`
}

func (h handlers) getUser(ctx context.Context, _ *api.Call, in *userPath) (Account, error) {
	return findAccount(ctx, h.db, in.Username)
}

type invitation struct {
	URL string `json:"url" doc:"Shown only here. It lasts a week."`
}

func (handlers) invite(ctx context.Context, tx pgx.Tx, c *api.Call, in *userPath) (invitation, error) {
	a, err := findAccount(ctx, tx, in.Username)
	if err != nil {
		return invitation{}, err
	}
	code, err := invite(ctx, tx, c.Username, a)
	return invitation{c.BaseURL() + SetupPath + code}, err
}

func (handlers) me(_ context.Context, c *api.Call, _ *api.None) (Account, error) {
	return Account{ID: c.ID, EntityID: c.ID, Username: c.Username, Role: c.Role}, nil
}

// Owner is the part of an input that says whose tokens are meant.
type Owner struct {
	User string `query:"user" doc:"Another user's, for an admin."`
}

func (o Owner) account(ctx context.Context, q db.Querier, c *api.Call) (Account, error) {
	if o.User == "" || text.Key(o.User) == text.Key(c.Username) {
		return Account{ID: c.ID, Username: c.Username}, nil
	}
	if c.Role != api.Admin {
		return Account{}, problem.Forbidden("only an admin may manage another user's tokens")
	}
	return findAccount(ctx, q, o.User)
}

type newToken struct {
	Name string `json:"name,omitempty" maxLength:"200"`
}

type createTokenInput struct {
	Owner
	Body *newToken
}

func (handlers) createToken(ctx context.Context, tx pgx.Tx, c *api.Call, in *createTokenInput) (issuedToken, error) {
	owner, err := in.account(ctx, tx, c)
	if err != nil {
		return issuedToken{}, err
	}
	return issueToken(ctx, tx, c.Username, owner, text.Clean(in.Body.Name))
}

type tokenList struct {
	Tokens []Token `json:"tokens"`
}

func (h handlers) listTokens(ctx context.Context, c *api.Call, in *Owner) (tokenList, error) {
	owner, err := in.account(ctx, h.db, c)
	if err != nil {
		return tokenList{}, err
	}
	tokens, err := db.All[Token](ctx, h.db, `SELECT id, name, created_at FROM tokens WHERE account_id = $1 AND expires_at IS NULL ORDER BY id`, owner.ID)
	return tokenList{tokens}, err
}

type tokenPath struct {
	Owner
	ID string `path:"id"`
}

func (handlers) deleteToken(ctx context.Context, tx pgx.Tx, c *api.Call, in *tokenPath) (api.None, error) {
	owner, err := in.account(ctx, tx, c)
	if err != nil {
		return api.None{}, err
	}
	return api.None{}, revokeToken(ctx, tx, c.Username, owner, in.ID)
}
