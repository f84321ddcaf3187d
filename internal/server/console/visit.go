package console

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/budget"
)

const (
	sessionCookie = "interlock_session"
	noticeCookie  = "interlock_notice"
	oidcCookie    = "interlock_oidc"
)

// visit is one request from a browser.
type visit struct {
	*console
	w     http.ResponseWriter
	r     *http.Request
	token string
	me    client.User  // empty on an open page
	meter budget.Meter // charges for the answers that the page is made from
}

func (v *visit) form(name string) string { return v.r.Form.Get(name) }

func (v *visit) cookie(name string) string {
	c, err := v.r.Cookie(name)
	if err != nil {
		return ""
	}
	value, _ := base64.RawURLEncoding.DecodeString(c.Value)
	return string(value)
}

// setCookie keeps a value for a time; "" removes it. Lax, since people arrive by
// links and from their provider, and no GET changes anything.
func (v *visit) setCookie(name, value string, life time.Duration) {
	if value == "" {
		life = -time.Second
	}
	http.SetCookie(v.w, &http.Cookie{
		Name: name, Value: base64.RawURLEncoding.EncodeToString([]byte(value)), Path: v.base, MaxAge: int(life.Seconds()),
		HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: strings.HasPrefix(v.origin(), "https:"),
	})
}

// origin returns the console's URL as the browser has it, without the last slash.
func (v *visit) origin() string { return api.BaseURL(v.r, v.PublicURL) }

// address returns the visitor's network address. An IPv6 host has a whole /64 to choose from.
func (v *visit) address() string {
	address, _, _ := net.SplitHostPort(v.r.RemoteAddr)
	if hops := strings.Split(strings.Join(v.r.Header.Values("X-Forwarded-For"), ","), ","); v.BehindProxy {
		address = cmp.Or(strings.TrimSpace(hops[len(hops)-1]), address)
	}
	if ip := net.ParseIP(address); ip != nil && ip.To4() == nil {
		return ip.Mask(net.CIDRMask(64, 128)).String()
	}
	return address
}

// here returns the page's address, relative to the base.
func (v *visit) here() string { return strings.TrimPrefix(v.r.URL.RequestURI(), "/") }

// redirect goes to an address relative to the base. Whatever that is, it stays on this site.
func (v *visit) redirect(to string) error {
	if u, err := url.Parse(to); err != nil || u.Scheme != "" || strings.HasPrefix(to, "/") || strings.Contains(to, `\`) {
		to = ""
	}
	v.w.Header().Set("Location", v.base+to)
	v.w.WriteHeader(http.StatusSeeOther)
	return nil
}

// finish ends a form that has been carried out, unless err says otherwise: it
// goes on to a page that says so.
func (v *visit) finish(err error, to, format string, args ...any) error {
	if err != nil {
		return err
	}
	v.setCookie(noticeCookie, fmt.Sprintf("%.600s", fmt.Sprintf(format, args...)), time.Minute)
	return v.redirect(to)
}

func (v *visit) fail(err error) {
	p := v.classify(err)
	if p.Status == http.StatusUnauthorized && v.r.Header.Get("X-Refresh") == "" {
		next := v.here()
		if v.r.Method != http.MethodGet {
			next = ""
		}
		_ = v.redirect("sign-in" + query("next", next))
		return
	}
	if err := v.render(p.Status, "error", http.StatusText(p.Status), p); err != nil {
		http.Error(v.w, p.Message, p.Status)
	}
}

func (v *visit) classify(err error) *problem.Error {
	p := api.Classify(err, v.r)
	if p.Status >= http.StatusInternalServerError {
		v.Log.Error("console", "path", v.r.URL.Path, "error", err)
	}
	return p
}

// link joins path segments, escaping each.
func link(segments ...any) string {
	escaped := make([]string, len(segments))
	for i, s := range segments {
		escaped[i] = url.PathEscape(fmt.Sprint(s))
	}
	return strings.Join(escaped, "/")
}

// query writes names and values as a query string, leaving out the empty ones.
func query(pairs ...string) string {
	values := url.Values{}
	for pair := range slices.Chunk(pairs, 2) {
		if pair[1] != "" {
			values.Set(pair[0], pair[1])
		}
	}
	return strings.TrimSuffix("?"+values.Encode(), "?")
}

// passOn returns a query string with the visit's own values for some names, and further pairs.
func (v *visit) passOn(names string, pairs ...string) string {
	for name := range strings.FieldsSeq(names) {
		pairs = append(pairs, name, strings.TrimSpace(v.form(name)))
	}
	return query(pairs...)
}
