package console

import (
	"embed"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"sync"

	"github.com/labstack/echo/v4"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/auth"
	"github.com/interlock-cad/interlock/internal/server/budget"
	"github.com/interlock-cad/interlock/internal/server/config"
)

//go:embed pages static
var files embed.FS

const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"form-action 'self'; base-uri 'self'; frame-ancestors 'none'"

// maxForm is room for the choices in a conflict of the largest size.
const maxForm = 4 << 20

// Options set the console up.
type Options struct {
	Budget *budget.Budget
	config.Config
	Log    *slog.Logger
	Logins *auth.Logins
}

type console struct {
	Options
	api     http.Handler
	base    string // the path that the browser knows the console by, with both slashes
	origins *http.CrossOriginProtection
	sso     *provider // nil unless one is set up
}

type handler func(*visit) error

// routes are for those who have signed in, unless they are open.
func routes() (open, private map[string]handler) {
	return map[string]handler{
			"GET /sign-in":          (*visit).signInPage,
			"POST /sign-in":         (*visit).signIn,
			"GET /sign-in/oidc":     (*visit).leaveForProvider,
			"GET /sign-in/callback": (*visit).returnFromProvider,
			"GET /setup":            (*visit).setupPage,
			"POST /setup":           (*visit).setup,
			"POST /sign-out":        (*visit).signOut,
		}, map[string]handler{
			"GET /{$}":  (*visit).now,
			"GET /live": (*visit).live,

			"GET /items":                                (*visit).items,
			"GET /items/{pn}":                           (*visit).item,
			"GET /items/{pn}/file":                      (*visit).download,
			"GET /items/{pn}/thumbnail":                 (*visit).thumbnail,
			"GET /items/{pn}/changes":                   (*visit).changes,
			"POST /items/{pn}/revisions/{id}/release":   (*visit).release,
			"GET /items/{pn}/locks/{id}/handoff":        (*visit).handoffPage,
			"POST /items/{pn}/locks/{id}/handoff":       (*visit).handoff,
			"GET /items/{pn}/locks/{id}/force":          (*visit).forcePage,
			"POST /items/{pn}/locks/{id}/force":         (*visit).force,
			"GET /items/{pn}/kept/{id}":                 (*visit).keptPage,
			"POST /items/{pn}/kept/{id}":                (*visit).settle,
			"POST /items/{pn}/kept/{id}/discard":        (*visit).discard,
			"GET /workstations":                         (*visit).workstations,
			"GET /browse":                               (*visit).records,
			"GET /browse/{id}":                          (*visit).record,
			"GET /browse/attachments/{id}":              (*visit).attachment,
			"GET /account":                              (*visit).account,
			"POST /account/password":                    (*visit).changePassword,
			"POST /account/tokens":                      (*visit).createToken,
			"POST /account/tokens/{id}/revoke":          (*visit).revokeToken,
			"GET /account/authorize":                    (*visit).authorizePage,
			"POST /account/authorize":                   (*visit).authorize,
			"GET /admin":                                (*visit).users,
			"POST /admin/users":                         (*visit).createUser,
			"GET /admin/users/{name}":                   (*visit).user,
			"POST /admin/users/{name}":                  (*visit).updateUser,
			"POST /admin/users/{name}/invitation":       (*visit).invite,
			"GET /admin/groups":                         (*visit).groups,
			"POST /admin/groups":                        (*visit).createGroup,
			"POST /admin/groups/{id}/members":           (*visit).addMember,
			"POST /admin/groups/{id}/members/{account}": (*visit).removeMember,
			"GET /admin/audit":                          (*visit).audit,
			"GET /admin/audit.csv":                      (*visit).auditCSV,
			"GET /admin/system":                         (*visit).system,
		}
}

// Mount adds the console to the router that serves the API.
func Mount(e *echo.Echo, opts Options) {
	c := &console{Options: opts, api: e, base: "/", origins: http.NewCrossOriginProtection(), sso: newProvider(opts.OIDC, opts.Log)}
	if public, err := url.Parse(opts.PublicURL); err == nil && public.Host != "" {
		c.base = strings.TrimRight(public.EscapedPath(), "/") + "/"
		_ = c.origins.AddTrustedOrigin(public.Scheme + "://" + public.Host) // checked with the settings
	}

	mux := http.NewServeMux()
	mux.HandleFunc("GET /static/{name}", serveStatic)
	mux.Handle("/", c.serve(func(*visit) error { return problem.NotFound("there is no such page") }, false))
	roots := map[string]bool{"static": true}
	open, private := routes()
	for i, table := range []map[string]handler{open, private} {
		for pattern, h := range table {
			mux.Handle(pattern, c.serve(h, i == 1))
			roots[strings.Split(pattern, "/")[1]] = true
		}
	}
	delete(roots, "{$}")
	e.Any("/", echo.WrapHandler(mux))
	for root := range roots {
		e.Any("/"+root, echo.WrapHandler(mux))
		e.Any("/"+root+"/*", echo.WrapHandler(mux))
	}
}

func (c *console) serve(h handler, private bool) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", policy)
		w.Header().Set("Referrer-Policy", "same-origin")
		w.Header().Set("Cache-Control", "no-store")
		v := &visit{console: c, w: w, r: r}
		v.token = v.cookie(sessionCookie)
		hold := sync.OnceValue(func() *budget.Hold { return c.Budget.For(v.me.ID) })
		v.meter.Hold = hold
		defer func() { hold().Release() }()
		err := v.admit(private)
		if err == nil {
			err = h(v)
		}
		if err != nil {
			v.fail(err)
		}
	}
}

func (v *visit) admit(private bool) error {
	if v.origins.Check(v.r) != nil {
		return problem.Forbidden("this form was sent from another site, so nothing was done")
	}
	v.r.Body = http.MaxBytesReader(v.w, v.r.Body, maxForm)
	if err := v.r.ParseForm(); err != nil {
		return problem.Malformed("the form cannot be read: %v", err)
	}
	if !private {
		return nil
	}
	if err := v.get("/api/me", &v.me); err != nil {
		return err
	}
	if strings.HasPrefix(v.r.URL.Path, "/admin") {
		return v.needAdmin()
	}
	return nil
}

// needAdmin spares others a page whose forms the API would refuse.
func (v *visit) needAdmin() error {
	if v.me.Role != string(api.Admin) {
		return problem.Forbidden("this page is for admins, and %s has the role %s", v.me.Username, v.me.Role)
	}
	return nil
}

func serveStatic(w http.ResponseWriter, r *http.Request) {
	if r.URL.Query().Get("v") == staticVersion() {
		w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	http.ServeFileFS(w, r, files, "static/"+r.PathValue("name"))
}
