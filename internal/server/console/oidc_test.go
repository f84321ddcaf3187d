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
	key    atomic.Pointer[rsa.PrivateKey]
}

func startProvider(t *testing.T) (*provider, *Node) {
	t.Helper()
	t.Parallel()
	p, mux := &provider{}, http.NewServeMux()
	p.key.Store(Must(rsa.GenerateKey(rand.Reader, 2048))(t))
	discovery := &oidctest.Server{PublicKeys: []oidctest.PublicKey{{PublicKey: p.key.Load().Public(), KeyID: "k", Algorithm: "RS256"}}}
	mux.Handle("/", discovery)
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
