package console_test

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/server"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// post sends a form as a browser would, from an address behind the proxy.
func post(n *Node, from, path string, fields ...string) Reply {
	form := url.Values{}
	for pair := range slices.Chunk(fields, 2) {
		form.Set(pair[0], pair[1])
	}
	return n.As("").With("Content-Type", "application/x-www-form-urlencoded").With("X-Forwarded-For", from).Do("POST "+path, "%s", form.Encode())
}

// withPassword starts a server behind a proxy, whose admin has a password.
func withPassword(t *testing.T) *Node {
	t.Helper()
	t.Parallel()
	n := Start(t, func(o *server.Options) { o.BehindProxy = true })
	post(n, "", n.SetupURL, "password", password, "again", password).Is(303)
	return n
}

func signIn(n *Node, from, name, password string) Reply {
	return post(n, from, "/sign-in", "username", name, "password", password)
}

// session returns the browser that an answer has signed in.
func session(n *Node, answer Reply) *User {
	cookie, _, _ := strings.Cut(answer.Is(303).Header.Get("Set-Cookie"), ";")
	return n.As("").With("Cookie", cookie).With("Content-Type", "application/x-www-form-urlencoded")
}

func TestAnInvitationWorksOnce(t *testing.T) {
	t.Parallel()
	n := Start(t)
	Contains(t, string(post(n, "", n.SetupURL, "password", "short", "again", "short").Is(422).Body), "10 to 1000 characters")
	Contains(t, string(post(n, "", n.SetupURL, "password", password, "again", password+"!").Is(422).Body), "differ")
	post(n, "", n.SetupURL, "password", "caf\u00e9 au lait", "again", "caf\u00e9 au lait").Is(303)
	post(n, "", n.SetupURL, "password", password, "again", password).Is(404)
	signIn(n, "", " ADMIN ", "cafe\u0301 au lait").Is(303)
	Equal(t, n.Count(`passwords WHERE hash LIKE '$argon2id$v=19$m=65536,%'`), 1)
	Equal(t, n.Sibling().SetupURL, "")

	late := Must(n.Admin.Invite(t.Context(), "admin"))(t)
	n.SQL(`UPDATE invitations SET expires_at = now()`)
	post(n, "", late, "password", password, "again", password).Is(404)
}

func TestGuessingIsLimitedAcrossNodes(t *testing.T) {
	n := withPassword(t)
	nodes, statuses := []*Node{n, n.Sibling()}, make([]int, 14)
	var guesses sync.WaitGroup
	for i := range statuses {
		guesses.Go(func() {
			statuses[i] = signIn(nodes[i%2], fmt.Sprint("10.0.0.", i, ", 192.0.2.1"), "admin", "a guess").Status
		})
	}
	guesses.Wait()
	slices.Sort(statuses)
	Equal(t, statuses, append(slices.Repeat([]int{401}, 10), 429, 429, 429, 429))
	signIn(n, "192.0.2.1", "admin", password).Is(429)
	signIn(n, "192.0.2.2", "admin", password).Is(303)
	for _, unknown := range []string{"nobody", "a\x00b", strings.Repeat("x", 9000)} {
		Contains(t, string(signIn(n, "192.0.2.2", unknown, password).Is(401).Body), "The username or the password is wrong")
	}
	n.SQL(`UPDATE password_tries SET expires_at = now()`)
	signIn(n, "192.0.2.1", "admin", password).Is(303)
}

func TestTheCookieAndWhatItCannotDo(t *testing.T) {
	n := withPassword(t)
	answer := signIn(n, "", "admin", password)
	Contains(t, answer.Header.Get("Set-Cookie"), "HttpOnly", "SameSite=Lax")
	browser := session(n, answer)
	Contains(t, browser.Do("GET /").Is(200).Header.Get("Content-Security-Policy"), "default-src 'none'", "frame-ancestors 'none'")
	browser.Do("GET /api/me").Is(401)
	browser.With("Sec-Fetch-Site", "same-site").Do("POST /admin/users", "username=x&role=admin").Is(403)
	browser.With("Origin", "http://elsewhere.example").Do("POST /admin/users", "username=x&role=admin").Is(403)
	browser.Do("GET /admin/users?username=x&role=admin").Is(404)
	Equal(t, n.Count("accounts"), 1)

	for next, want := range map[string]string{
		"items?q=a": "/items?q=a", "//elsewhere.example": "/", "/elsewhere.example": "/", `\elsewhere.example`: "/", "https://elsewhere.example": "/", "\t/elsewhere.example": "/",
	} {
		Equal(t, post(n, "", "/sign-in", "username", "admin", "password", password, "next", next).Header.Get("Location"), want)
	}
}

func TestHowASessionEnds(t *testing.T) {
	n := withPassword(t)
	open := func() *User { return session(n, signIn(n, "", "admin", password)) }
	leaving, old := open(), open()
	leaving.Do("POST /sign-out").Is(303)
	Equal(t, leaving.Do("GET /items?q=a").Is(303).Header.Get("Location"), "/sign-in?next=items%3Fq%3Da")
	old.Do("GET /").Is(200)
	n.SQL(`UPDATE tokens SET expires_at = now() WHERE expires_at IS NOT NULL`)
	old.Do("GET /").Is(303)

	changing, other := open(), open()
	changing.Do("POST /account/password", "current=wrong&password=0123456789&again=0123456789").Is(403)
	changed := session(n, changing.Do("POST /account/password", "current=%s&password=0123456789&again=0123456789", url.QueryEscape(password)))
	other.Do("GET /").Is(303)
	changed.Do("GET /").Is(200)
	signIn(n, "", "admin", password).Is(401)
	n.Admin.Do("GET /api/tokens").Has(`{"tokens": [{"name": "INTERLOCK_ADMIN_TOKEN"}]}`)
}

func TestLoginThroughTheBrowser(t *testing.T) {
	n := withPassword(t)
	shell := NewShell(t, "PATH=") // with no browser of its own to open
	login := shell.Start("login", n.URL, "--browser")
	link, code := login.Await("Open "), strings.TrimSuffix(login.Await("shows the code "), ".")
	b := openBrowser(t, link)
	b.visit("")
	b.fill("username", "admin")
	b.fill("password", password)
	b.press("Sign in")
	b.sees(code)
	b.press("Connect")
	login.Await("as admin (admin)")
	Equal(t, shell.Run("locks", "--json"), "[]\n")
}

func TestOverTLS(t *testing.T) {
	t.Parallel()
	shell := NewShell(t, "INTERLOCK_DATABASE_URL="+EmptyDatabase(t))
	shell.Certificate()
	shell.Fails("tls.key", "serve", "--addr", "127.0.0.1:0", "--tls-cert", "cert.pem")
	server := shell.Start("serve", "--addr", "127.0.0.1:0", "--tls-cert", "cert.pem", "--tls-key", "key.pem")
	token, setup, address := server.Await("once): "), server.Await("once, at "), server.Await("listening on https://")
	b := openBrowser(t, "")
	b.accept(setup)
	Equal(t, Must(chromedp.Call(b.ctx, network.GetCookies, network.GetCookiesParams{}))(t).Cookies[0].Secure, true)
	NewShell(t).Fails("certificate", "login", "https://"+address, "--token", token)
	NewShell(t, "SSL_CERT_FILE="+shell.Path("cert.pem")).Run("login", "https://"+address, "--token", token)
}

func TestBehindNginx(t *testing.T) {
	n := withPassword(t)
	shell, address := NewShell(t), FreeAddress(t)
	trusting := shell.Certificate()
	site := strings.NewReplacer("listen 443", "listen "+address, "/etc/ssl/interlock", shell.Dir, "http://127.0.0.1:8080", n.URL).
		Replace(string(Must(os.ReadFile(Root() + "/packaging/nginx.conf"))(t)))
	shell.Write("nginx.conf", `daemon off; master_process off; pid pid; events {} http { access_log off;
		client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;`+"\n"+site+"}")
	Background(t, exec.Command(Program(t, "nginx"), "-p", shell.Dir, "-c", "nginx.conf", "-e", "stderr"))
	AwaitListener(t, address)

	ctx, user := t.Context(), n.Editor("designer")
	c := Must(client.New("https://"+address, user.Token, client.WithHTTPClient(trusting)))(t)
	Must(c.CreateItem(ctx, "1/4-20", client.ItemDetails{}))(t)
	Must(c.Commit(ctx, "1/4-20", client.Push{Content: bytes.NewReader(make([]byte, 5<<20))}))(t)
	b := openBrowser(t, "https://"+address)
	b.accept(Must(Must(client.New(b.url, n.Admin.Token, client.WithHTTPClient(trusting)))(t).Invite(ctx, "admin"))(t))
	Equal(t, Must(chromedp.Call(b.ctx, network.GetCookies, network.GetCookiesParams{}))(t).Cookies[0].Secure, true)
	Must(c.Lock(ctx, "1/4-20", client.Claim{WorkstationID: user.Station, Level: "assembly"}))(t)
	b.press("Force release")
	b.fill("reason", "through the proxy")
	b.press("Force release")
	b.sees("Nobody is editing")
}

func TestUnderAPath(t *testing.T) {
	t.Parallel()
	front := httptest.NewUnstartedServer(nil)
	n := Start(t, func(o *server.Options) { o.PublicURL = "http://" + front.Listener.Addr().String() + "/cad" })
	front.Config.Handler = http.StripPrefix("/cad", httputil.NewSingleHostReverseProxy(Must(url.Parse(n.URL))(t)))
	front.Start()
	t.Cleanup(front.Close)
	b := openBrowser(t, "")
	b.accept(n.SetupURL)
	b.press("Items")
	b.sees("No items yet", "Live")
}
