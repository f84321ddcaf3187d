package console_test

import (
	"crypto/rand"
	"crypto/rsa"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coreos/go-oidc/v3/oidc/oidctest"
	"golang.org/x/oauth2"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// provider is an OpenID Connect provider that signs in whoever its claims say.
type provider struct {
	*httptest.Server
	claims atomic.Value // a map, laid over those of a valid token
	info   atomic.Value // a map with the claims of the userinfo endpoint, which fails if it is nil
	key    atomic.Pointer[rsa.PrivateKey]
}

func startProvider(t *testing.T, options ...Option) (*provider, *Node) {
	t.Helper()
	t.Parallel()
	p, mux := &provider{}, http.NewServeMux()
	p.key.Store(Must(rsa.GenerateKey(rand.Reader, 2048))(t))
	discovery := &oidctest.Server{PublicKeys: []oidctest.PublicKey{{PublicKey: p.key.Load().Public(), KeyID: "k", Algorithm: "RS256"}}}
	mux.Handle("/", discovery)
	mux.HandleFunc("/.well-known/openid-configuration", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `{"issuer": %q, "authorization_endpoint": "%[1]s/auth", "token_endpoint": "%[1]s/token",
			"jwks_uri": "%[1]s/keys", "userinfo_endpoint": "%[1]s/userinfo"}`, p.URL)
	})
	p.info.Store(map[string]any{"sub": "1"})
	mux.HandleFunc("/userinfo", func(w http.ResponseWriter, _ *http.Request) {
		info := p.info.Load().(map[string]any)
		if info == nil {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
		fmt.Fprintf(w, "%s", recordrules.Encode(info))
	})
	mux.HandleFunc("/auth", func(w http.ResponseWriter, r *http.Request) { // the code is the request itself
		back := url.Values{"code": {r.URL.RawQuery}, "state": {r.FormValue("state")}}
		http.Redirect(w, r, r.FormValue("redirect_uri")+"?"+back.Encode(), http.StatusFound)
	})
	mux.HandleFunc("/token", func(w http.ResponseWriter, r *http.Request) {
		asked, _ := url.ParseQuery(r.FormValue("code"))
		if _, secret, _ := r.BasicAuth(); secret != "hush" || asked.Get("code_challenge") != oauth2.S256ChallengeFromVerifier(r.FormValue("code_verifier")) {
			http.Error(w, "no", http.StatusBadRequest)
			return
		}
		claims := map[string]any{"iss": p.URL, "aud": "interlock", "sub": "1", "nonce": asked.Get("nonce"), "exp": time.Now().Add(time.Hour).Unix()}
		maps.Copy(claims, p.claims.Load().(map[string]any))
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprintf(w, `{"access_token": "a", "token_type": "Bearer", "id_token": %q}`, oidctest.SignIDToken(p.key.Load(), "k", "RS256", string(recordrules.Encode(claims))))
	})
	p.Server = httptest.NewServer(mux)
	t.Cleanup(p.Close)
	discovery.SetIssuer(p.URL)
	return p, Start(t, func(o *server.Options) {
		o.OIDC.Issuer, o.OIDC.ClientID, o.OIDC.ClientSecret = p.URL, "interlock", "hush"
		o.OIDC.AdminGroup, o.OIDC.EditorGroup, o.SignIn.Passwords = "it", "design", false
		for _, option := range options {
			option(o)
		}
	})
}

// visit follows the redirects from a page of the console, and returns the last page.
func (p *provider) visit(t *testing.T, start string, claims map[string]any) string {
	t.Helper()
	p.claims.Store(claims)
	answer := Must((&http.Client{Jar: Must(cookiejar.New(nil))(t)}).Get(start))(t)
	return string(Must(io.ReadAll(answer.Body))(t))
}

func TestSingleSignOnMapsGroupsToRoles(t *testing.T) {
	p, n := startProvider(t)
	p.claims.Store(map[string]any{"preferred_username": "lead", "groups": []string{"design", "it"}})
	b := openBrowser(t, n.URL)
	b.visit("/admin/system")
	b.seesNo("Password")
	b.press("Use single sign-on")
	b.sees("Sweepers")

	start := n.URL + "/sign-in/oidc"
	Contains(t, p.visit(t, start, map[string]any{"preferred_username": "renamed", "groups": "design"}), "Account of lead")
	n.Admin.Do("GET /api/users/lead").Has(`{"role": "editor"}`)
	signIn(n, "", "admin", password).Is(403)

	namesake := map[string]any{"sub": "2", "preferred_username": "Admin", "groups": "it"}
	Contains(t, p.visit(t, start, namesake), "already an account named Admin")
	_, code, _ := strings.Cut(n.SetupURL, "?")
	Contains(t, p.visit(t, start+"?"+code, namesake), "Account of admin")
	Contains(t, p.visit(t, start, namesake), "Account of admin")

	Must(n.Admin.UpdateUser(t.Context(), "lead", client.UserChange{Disabled: new(true)}))(t)
	Contains(t, p.visit(t, start, map[string]any{"groups": "it"}), "lead is disabled")
}

func TestWhatSingleSignOnRefuses(t *testing.T) {
	p, n := startProvider(t)
	start := n.URL + "/sign-in/oidc"
	for claim, value := range map[string]any{"iss": "https://elsewhere.example", "aud": "another", "nonce": "replayed", "exp": 1} {
		Contains(t, p.visit(t, start, map[string]any{"groups": "it", claim: value}), "could not be verified")
	}
	Contains(t, p.visit(t, start, map[string]any{"groups": []any{"sales", map[string]any{}}}), "none of the groups")
	Contains(t, p.visit(t, n.URL+"/sign-in/callback?code=x&state=", nil), "began in another browser")
	p.key.Store(Must(rsa.GenerateKey(rand.Reader, 2048))(t))
	Contains(t, p.visit(t, start, map[string]any{"groups": "it"}), "could not be verified")
	p.Close()
	Contains(t, p.visit(t, start, nil), "provider is not available")
	Equal(t, n.Count("accounts"), 1)
}

func TestGroupsThatCannotBeReadChangeNoRole(t *testing.T) {
	p, n := startProvider(t, func(o *server.Options) { o.OIDC.ViewerGroup = "*" })
	type claims = map[string]any
	start, none := n.URL+"/sign-in/oidc", claims{"sub": "1"}
	failures := func(check func(page, cause string)) {
		for _, f := range []struct {
			token, info claims
			cause       string
		}{
			{claims{"_claim_names": claims{"groups": "src1"}, "_claim_sources": claims{"src1": claims{"endpoint": p.URL}}}, none, "more groups than"},
			{claims{"hasgroups": true}, nil, "more groups than"},
			{nil, claims{"sub": "1", "_claim_names": claims{"groups": "src1"}}, "more groups than"},
			{nil, nil, "list of your groups is not available"},
			{nil, claims{"sub": "2", "groups": "it"}, "list of your groups is not available"},
			{claims{"groups": claims{"it": true}}, none, "not a list of groups"},
		} {
			p.info.Store(f.info)
			check(p.visit(t, start, f.token), f.cause)
		}
	}
	failures(func(page, cause string) { Contains(t, page, cause) })
	Equal(t, n.Count("accounts"), 1)

	p.info.Store(claims{"sub": "1", "groups": []string{"design"}})
	Contains(t, p.visit(t, start, claims{"email": "lead", "groups": nil}), "Account of lead")
	failures(func(page, cause string) { Contains(t, page, cause) })
	n.Admin.Do("GET /api/users/lead").Has(`{"role": "editor"}`)

	p.info.Store(none) // a provider that answers, and names no group
	p.visit(t, start, nil)
	failures(func(page, _ string) { Contains(t, page, "Account of lead") })
	n.Admin.Do("GET /api/users/lead").Has(`{"role": "viewer"}`)
}

func TestGroupsAsPaths(t *testing.T) {
	p, n := startProvider(t, func(o *server.Options) { o.OIDC.AdminGroup, o.OIDC.ViewerGroup = "/staff/it", "*" })
	for group, role := range map[string]string{
		"/design": "editor", "design": "editor", "/staff/it": "admin",
		"/sales/design": "viewer", "/designers": "viewer", "/it": "viewer", "/staff": "viewer", "/staff/it/former": "viewer",
	} {
		p.visit(t, n.URL+"/sign-in/oidc", map[string]any{"email": "lead", "groups": []string{group}})
		Equal(t, group+" "+n.Admin.Do("GET /api/users/lead").Text("role"), group+" "+role)
	}
}

func TestGoogleIsLimitedToItsDomains(t *testing.T) {
	p, n := startProvider(t, func(o *server.Options) {
		o.OIDC.AdminGroup, o.OIDC.EditorGroup, o.OIDC.HostedDomain, o.OIDC.KeepRoles = "", "*", "Example.com, example.org", true
	})
	signIn := func(domain any) string {
		return p.visit(t, n.URL+"/sign-in/oidc", map[string]any{"email": "lead@example.com", "email_verified": true, "hd": domain})
	}
	for _, domain := range []any{nil, "", "example.net", "sub.example.com"} {
		Contains(t, signIn(domain), "managed by example.com or example.org")
	}
	p.info.Store(map[string]any(nil)) // no group could change the role
	Contains(t, signIn("example.com"), "Account of lead@example.com")
	n.Admin.Do("GET /api/users/lead@example.com").Has(`{"role": "editor"}`)
	n.Admin.Do("PUT /api/users/lead@example.com", `{"role": "admin"}`).Is(200)
	Contains(t, signIn("example.org"), "Account of lead@example.com")
	n.Admin.Do("GET /api/users/lead@example.com").Has(`{"role": "admin"}`)
}
