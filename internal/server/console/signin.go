package console

import (
	"encoding/hex"
	"fmt"
	"net/http"
	"strings"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/auth"
)

// signInPage is what the pages for signing in show.
type signInPage struct {
	Passwords, SSO bool
	MinPassword    int
	Username       string // of an invitation
	Refusal        string
}

// showDoor renders one of those pages, with the reason for the last try's failure if there is one.
func (v *visit) showDoor(name, title, username string, failure error) error {
	d, status := signInPage{v.SignIn.Passwords, v.sso != nil, auth.MinPassword, username, ""}, http.StatusOK
	if failure != nil {
		p := v.classify(failure)
		d.Refusal, status = p.Message, p.Status
	}
	return v.render(status, name, title, d)
}

func (v *visit) enter(secret, next string) error {
	if v.token != "" {
		_ = v.Logins.SignOut(v.r.Context(), v.token) // it expires anyway
	}
	v.setCookie(sessionCookie, secret, v.Logins.SessionLength)
	return v.redirect(next)
}

var errNoPasswords = problem.Forbidden("passwords are turned off on this server; use single sign-on")

func (v *visit) signInPage() error { return v.showDoor("sign-in", "Sign in", "", nil) }

func (v *visit) signIn() error {
	if !v.SignIn.Passwords {
		return errNoPasswords
	}
	secret, err := v.Logins.WithPassword(v.r.Context(), v.form("username"), v.r.PostForm.Get("password"), v.address())
	if err != nil {
		return v.showDoor("sign-in", "Sign in", "", err)
	}
	return v.enter(secret, v.form("next"))
}

func (v *visit) setupPage() error { return v.showSetup(nil) }

func (v *visit) showSetup(failure error) error {
	owner, err := v.Logins.Invited(v.r.Context(), v.form("code"))
	if err != nil {
		return err
	}
	return v.showDoor("setup", "Set up your account", owner.Username, failure)
}

func (v *visit) setup() error {
	if !v.SignIn.Passwords {
		return errNoPasswords
	}
	if v.form("password") != v.form("again") {
		return v.showSetup(errPasswordsDiffer)
	}
	secret, err := v.Logins.WithInvitation(v.r.Context(), v.form("code"), v.form("password"))
	if err != nil {
		return v.showSetup(err)
	}
	return v.enter(secret, "")
}

var errPasswordsDiffer = problem.New(http.StatusUnprocessableEntity, problem.CodeInvalidValue, "the two new passwords differ")

func (v *visit) signOut() error {
	err := v.Logins.SignOut(v.r.Context(), v.token)
	if err == nil {
		v.setCookie(sessionCookie, "", 0)
	}
	return v.finish(err, "sign-in", "You have signed out.")
}

// AuthorizeLink returns the page on which a person accepts a command's secret as
// their token, and the code that it shows.
func AuthorizeLink(serverURL, secret, machine string) (page, code string) {
	key := hex.EncodeToString(api.HashToken(secret))
	return strings.TrimRight(serverURL, "/") + "/account/authorize" + query("key", key, "name", machine), codeOf(key)
}

func codeOf(key string) string {
	return strings.ToUpper(fmt.Sprintf("%.4s-%.4s", key, key[min(4, len(key)):]))
}

func (v *visit) authorizePage() error {
	return v.show("authorize", "Connect a workstation", codeOf(v.form("key")))
}

func (v *visit) authorize() error {
	hash, _ := hex.DecodeString(v.form("key"))
	err := v.Logins.Adopt(v.r.Context(), auth.Account{ID: v.me.ID, Username: v.me.Username}, v.form("name"), hash)
	return v.finish(err, "account", "The workstation is connected. You can close this page.")
}
