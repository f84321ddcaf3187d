package auth_test

import (
	"encoding/hex"
	"testing"

	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/auth"
	"github.com/interlock-cad/interlock/internal/server/db"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

func TestUsers(t *testing.T) {
	t.Parallel()
	n := Start(t)
	created := n.Admin.Do("POST /api/users", `{"username": " Zoë ", "role": "viewer"}`).Is(201).Has(`{"username": "Zoë", "role": "viewer"}`)
	user := n.As(created.Text("token"))
	user.Do("GET /api/me").Has(`{"id": %q, "entity_id": %[1]q, "role": "viewer"}`, created.Text("id"))
	user.Do("GET /records/" + created.Text("id")).Has(`{"typeId": "_entity@1", "content": {"name": "Zoë"}}`)
	n.Admin.Do("POST /api/users", `{"username": "ZOË", "role": "editor"}`).Fails(409, "already_exists")
	n.Admin.Do("POST /api/users", `{"username": "x", "role": "root"}`).Fails(422, "invalid_value", "role")

	n.Admin.Do("PUT /api/users/admin", `{"role": "editor"}`).Fails(409, "last_admin")
	n.Admin.Do("PUT /api/users/nobody", `{}`).Fails(404, "not_found")
	n.Admin.Do("PUT /api/users/zo%C3%AB", `{"disabled": true}`).Has(`{"role": "viewer", "disabled": true}`)
	user.Do("GET /api/me").Fails(401, "unauthorized")
	n.Admin.Do("PUT /api/users/zo%C3%AB", `{"disabled": false, "role": "admin"}`).Is(200)
	user.Do("GET /api/users").Has(`{"users": [{"username": "admin"}, {"role": "admin", "disabled": false}]}`)
	user.Do("GET /api/audit?actor=ADMIN&limit=1").Has(`{"entries": [{"actor": "admin", "action": "user.updated", "part_number": null}]}`)
}

func TestTokens(t *testing.T) {
	t.Parallel()
	n := Start(t)
	user := n.User("user", "viewer")
	keyed := user.With("Idempotency-Key", "1")
	made := keyed.Do("POST /api/tokens", `{"name": "ci"}`).Is(201)
	Equal(t, keyed.Do("POST /api/tokens", `{"name": "ci"}`).Is(201).Body, made.Body)
	spare := n.As(made.Text("token"))
	spare.With("Idempotency-Key", "1").Do("POST /api/tokens", `{"name": "ci"}`).Fails(409, "already_done")
	spare.Do("GET /api/tokens").Has(`{"tokens": [{}, {"name": "ci"}]}`)

	for table := range n.Snapshot() {
		if n.Count(table+` t WHERE strpos(t::text, $1) > 0 OR strpos(t::text, $2) > 0`, spare.Token, hex.EncodeToString([]byte(spare.Token))) > 0 {
			t.Errorf("%s holds a token in the clear", table)
		}
	}

	user.Do("POST /api/tokens?user=admin").Fails(403, "forbidden")
	n.As(n.Admin.Do("POST /api/tokens?user=user").Text("token")).Do("GET /api/me").Has(`{"username": "user"}`)
	user.Do("DELETE /api/tokens/" + made.Text("id")).Is(204)
	spare.Do("GET /api/me").Fails(401, "unauthorized")
}

func TestBootstrap(t *testing.T) {
	t.Parallel()
	ctx := t.Context()
	pool := Must(db.Open(ctx, Database(t), nil))(t)
	defer pool.Close()
	roleOf := func(token string) api.Role {
		caller, _ := auth.Authenticator(pool)(ctx, api.HashToken(token))
		return caller.Role
	}
	made := Must(auth.Bootstrap(ctx, pool, ""))(t)
	Equal(t, roleOf(made.Token), api.Admin)
	Equal(t, Must(auth.Bootstrap(ctx, pool, ""))(t), auth.Keys{})

	Must(auth.Bootstrap(ctx, pool, "first"))(t)
	Must(pool.Exec(ctx, `UPDATE accounts SET disabled = true`))(t)
	Must(auth.Bootstrap(ctx, pool, "second"))(t)
	Equal(t, []api.Role{roleOf(made.Token), roleOf("first"), roleOf("second")}, []api.Role{api.Admin, "", api.Admin})
}
