package console

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/auth"
	"github.com/interlock-cad/interlock/internal/server/config"
)

const providerTimeout = 15 * time.Second

// provider is an OpenID Connect provider. It is looked up at each sign-in, so
// that the server starts, and passwords work, while it is away.
type provider config.OIDC

func newProvider(cfg config.OIDC, log *slog.Logger) *provider {
	if cfg.Issuer == "" {
		return nil
	}
	p := (*provider)(&cfg)
	if p.Issuer == "https://accounts.google.com" && len(p.domains()) == 0 && p.role(nil) != "" {
		log.Warn("console: any Google account that the OAuth client admits may sign in; set oidc.hosted_domain")
	}
	return p
}

// attempt is what a browser keeps while it is at the provider.
type attempt struct{ State, Nonce, Verifier, Next, Invitation string }

func (v *visit) discover(ctx context.Context) (*oidc.Provider, *oauth2.Config, error) {
	if v.sso == nil {
		return nil, nil, problem.NotFound("single sign-on is not set up on this server")
	}
	found, err := oidc.NewProvider(ctx, v.sso.Issuer)
	if err != nil {
		return nil, nil, problem.Unavailable("sign-in provider", err)
	}
	return found, &oauth2.Config{
		ClientID: v.sso.ClientID, ClientSecret: v.sso.ClientSecret, Scopes: strings.Fields(v.sso.Scopes),
		Endpoint: found.Endpoint(), RedirectURL: v.origin() + "/sign-in/callback",
	}, nil
}

func (v *visit) leaveForProvider() error {
	ctx, cancel := context.WithTimeout(v.r.Context(), providerTimeout)
	defer cancel()
	_, flow, err := v.discover(ctx)
	if err != nil {
		return v.showDoor("sign-in", "Sign in", "", err)
	}
	// Else another site could tie a visitor's identity to an account of its choosing.
	if site := v.r.Header.Get("Sec-Fetch-Site"); v.form("code") != "" && site != "" && site != "same-origin" {
		return v.redirect("setup" + v.passOn("code"))
	}
	a := attempt{rand.Text(), rand.Text(), oauth2.GenerateVerifier(), v.form("next"), v.form("code")}
	v.setCookie(oidcCookie, string(recordrules.Encode(a)), 10*time.Minute)
	options := []oauth2.AuthCodeOption{oidc.Nonce(a.Nonce), oauth2.S256ChallengeOption(a.Verifier)}
	if domains := v.sso.domains(); len(domains) == 1 { // only a hint for Google's choice of account
		options = append(options, oauth2.SetAuthURLParam("hd", domains[0]))
	}
	http.Redirect(v.w, v.r, flow.AuthCodeURL(a.State, options...), http.StatusSeeOther)
	return nil
}

func (v *visit) returnFromProvider() error {
	var a attempt
	_ = json.Unmarshal([]byte(v.cookie(oidcCookie)), &a)
	v.setCookie(oidcCookie, "", 0)
	who, err := v.identify(a)
	var secret string
	if err == nil {
		secret, err = v.Logins.WithIdentity(v.r.Context(), who, a.Invitation)
	}
	if err != nil {
		return v.showDoor("sign-in", "Sign in", "", err)
	}
	return v.enter(secret, a.Next)
}

func (v *visit) identify(a attempt) (who auth.Identity, err error) {
	if a.State == "" || a.State != v.form("state") {
		return who, problem.Forbidden("this sign-in took too long, or began in another browser; try again")
	}
	if refusal := cmp.Or(v.form("error_description"), v.form("error")); refusal != "" {
		return who, problem.Forbidden("the provider refused: %.300s", refusal)
	}
	ctx, cancel := context.WithTimeout(v.r.Context(), providerTimeout)
	defer cancel()
	found, flow, err := v.discover(ctx)
	if err != nil {
		return who, err
	}
	tokens, err := flow.Exchange(ctx, v.form("code"), oauth2.VerifierOption(a.Verifier))
	if err != nil {
		return who, problem.Unavailable("sign-in provider", err)
	}
	signed, _ := tokens.Extra("id_token").(string)
	id, err := found.Verifier(&oidc.Config{ClientID: v.sso.ClientID}).Verify(ctx, signed)
	var claims object
	if err != nil || id.Nonce != a.Nonce || id.Subject == "" || id.Claims(&claims) != nil {
		v.Log.Warn("console: the provider's ID token is not valid for this sign-in", "error", err)
		return who, problem.Forbidden("the provider's answer could not be verified")
	}
	if err := v.sso.checkDomain(claims); err != nil {
		return who, err
	}
	claims, askErr := v.sso.askForGroups(ctx, found, tokens, claims)
	groups, err := v.sso.groups(claims)
	name, _ := claims["preferred_username"].(string)
	email, _ := claims["email"].(string)
	who = auth.Identity{
		Issuer: id.Issuer, Subject: id.Subject, Username: cmp.Or(name, email, id.Subject),
		Role: v.sso.role(groups), KeepRole: v.sso.KeepRoles,
	}
	if err = cmp.Or(err, askErr); err != nil && v.sso.groupsMatter() {
		v.Log.Warn("console: the provider did not give a person's groups, so their role is left as it is", "username", who.Username, "error", err)
		who.GroupsUnknown = err
	}
	if who.Role == "" {
		return who, cmp.Or(who.GroupsUnknown, error(problem.Forbidden("you are in none of the groups that may use Interlock; ask an admin")))
	}
	return who, nil
}
