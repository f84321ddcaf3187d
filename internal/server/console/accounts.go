package console

import (
	"cmp"
	"net/http"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/auth"
)

type accountPage struct {
	User        client.User
	Tokens      []client.Token
	Passwords   bool
	MinPassword int
}

func (v *visit) account() error {
	data := accountPage{User: v.me, Passwords: v.SignIn.Passwords, MinPassword: auth.MinPassword}
	if err := v.get("/api/tokens", &data); err != nil {
		return err
	}
	return v.show("account", "Your account", data)
}

func (v *visit) changePassword() error {
	if v.form("password") != v.form("again") {
		return errPasswordsDiffer
	}
	secret, err := v.Logins.ChangePassword(v.r.Context(), v.me.Username, v.form("current"), v.form("password"), v.address())
	if code(err) == problem.CodeUnauthorized {
		return problem.Forbidden("the current password is wrong; if you have none, ask an admin for an invitation")
	} else if err == nil {
		v.setCookie(sessionCookie, secret, v.Logins.SessionLength)
	}
	return v.finish(err, "account", "Your password is changed, and your other browsers are signed out.")
}

// secret is something to show once.
type secret struct{ What, Value, Advice, Back string }

// ownerPage returns the page that lists the tokens of the form's user.
func (v *visit) ownerPage() string {
	if v.form("user") == v.me.Username {
		return "account"
	}
	return link("admin", "users", v.form("user"))
}

func (v *visit) createToken() error {
	var token client.Token
	if err := v.call(http.MethodPost, "/api/tokens"+v.passOn("user"), object{"name": v.form("name")}, &token); err != nil {
		return err
	}
	return v.show("secret", "A new token", secret{"Token", token.Secret, "It acts as " + v.form("user") + " until it is revoked.", v.ownerPage()})
}

func (v *visit) revokeToken() error {
	err := v.call(http.MethodDelete, "/"+link("api", "tokens", v.r.PathValue("id"))+v.passOn("user"), nil, nil)
	return v.finish(err, v.ownerPage(), "The token is revoked.")
}

func (v *visit) users() error {
	var data struct {
		Users  []client.User
		Cursor string
	}
	if err := v.get("/api/users"+v.passOn("cursor"), &data); err != nil {
		return err
	}
	return v.show("users", "Users", data)
}

func (v *visit) user() error {
	var data accountPage
	name := v.r.PathValue("name")
	if err := cmp.Or(v.get("/"+link("api", "users", name), &data.User), v.get("/api/tokens"+query("user", name), &data)); err != nil {
		return err
	}
	return v.show("user", data.User.Username, data)
}

func (v *visit) createUser() error {
	var made client.User
	if err := v.call(http.MethodPost, "/api/users", object{"username": v.form("username"), "role": v.form("role"), "token": false}, &made); err != nil {
		return err
	}
	v.r.SetPathValue("name", made.Username)
	return v.invite()
}

func (v *visit) invite() error {
	var out struct{ URL string }
	name := v.r.PathValue("name")
	if err := v.call(http.MethodPost, "/"+link("api", "users", name, "invitation"), nil, &out); err != nil {
		return err
	}
	return v.show("secret", "Invite "+name, secret{"Link", out.URL, "Send it to them. It works once, within a week, and lets its holder choose the password.", "admin"})
}

func (v *visit) updateUser() error {
	name, change := v.r.PathValue("name"), object{"role": v.form("role"), "disabled": v.form("disabled") != ""}
	return v.finish(v.call(http.MethodPut, "/"+link("api", "users", name), change, nil), link("admin", "users", name), "Saved.")
}
