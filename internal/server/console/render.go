package console

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"html/template"
	"io/fs"
	"maps"
	"net/http"
	"net/url"
	"path"
	"regexp"
	"strings"
	"sync"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/recordrules"
)

// page is what every template is given.
type page struct {
	Title, Base, Section, Here, Notice string
	Me                                 client.User
	Form                               url.Values
	Data                               any
}

func (p page) IsAdmin() bool { return p.Me.Role == "admin" }
func (p page) CanEdit() bool { return p.IsAdmin() || p.Me.Role == "editor" }

// With returns the page's address with one parameter changed.
func (p page) With(name, value string) string {
	here, _, _ := strings.Cut(p.Here, "?")
	form := maps.Clone(p.Form)
	form.Set(name, value)
	return here + "?" + form.Encode()
}

// About returns the page with other data, for a part that several pages share.
func (p page) About(data any) page {
	p.Data = data
	return p
}

var functions = template.FuncMap{
	"link":   link,
	"static": func(name string) string { return "static/" + name + "?v=" + staticVersion() },
	"ago":    humanize.Time,
	"bytes":  func(n int64) string { return humanize.Bytes(uint64(n)) },
	"count": func(n int, noun string) string {
		return humanize.Comma(int64(n)) + " " + english.PluralWord(n, noun, "")
	},
	"clip":     clip,
	"initial":  func(name string) string { return strings.ToUpper(fmt.Sprintf("%.1s", name)) },
	"join":     strings.Join,
	"list":     func(values ...string) []string { return values },
	"sentence": sentence,
	"indented": indented,
	"titleOf":  titleOf,
	"fields":   fields,
	"opaque":   regexp.MustCompile(`^part_number$|_hash$|^(item|session|token|.*checkpoint)_id$`).MatchString, // left to the export
	"quiet":    func(t time.Time) bool { return time.Since(t) > 2*time.Minute },
}

// templates holds each page, parsed with the layout and the shared parts.
var templates = sync.OnceValue(func() map[string]*template.Template {
	parsed := map[string]*template.Template{}
	names, _ := fs.Glob(files, "pages/*.html")
	for _, name := range names {
		parsed[strings.TrimSuffix(path.Base(name), ".html")] = template.Must(
			template.New("layout.tmpl").Funcs(functions).ParseFS(files, "pages/*.tmpl", name))
	}
	return parsed
})

var staticVersion = sync.OnceValue(func() string {
	sum := sha256.New()
	names, _ := fs.Glob(files, "static/*")
	for _, name := range names {
		content, _ := files.ReadFile(name)
		sum.Write(content)
	}
	return fmt.Sprintf("%.6x", sum.Sum(nil))
})

func (v *visit) show(name, title string, data any) error {
	return v.render(http.StatusOK, name, title, data)
}

func (v *visit) render(status int, name, title string, data any) error {
	p := page{Title: title, Base: v.base, Here: v.here(), Me: v.me, Form: v.r.Form, Data: data}
	p.Section, _, _ = strings.Cut(strings.TrimPrefix(v.r.URL.Path, "/"), "/")
	if notice := v.cookie(noticeCookie); notice != "" && v.r.Header.Get("X-Refresh") == "" {
		p.Notice = notice
		v.setCookie(noticeCookie, "", 0)
	}
	var out bytes.Buffer
	if err := templates()[name].Execute(&out, p); err != nil {
		return err
	}
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.w.WriteHeader(status)
	_, _ = out.WriteTo(v.w) // if this fails, the browser has gone
	return nil
}

func clip(most int, s string) string {
	if utf8.RuneCountInString(s) > most {
		return fmt.Sprintf("%.*s…", most, s)
	}
	return s
}

// sentence makes one of an error's message.
func sentence(message string) string {
	first, size := utf8.DecodeRuneInString(message)
	return string(unicode.ToUpper(first)) + strings.TrimSuffix(message[size:], ".") + "."
}

// maxShown is the most characters of a value that a page shows.
const maxShown = 100_000

func indented(raw json.RawMessage) string {
	if len(raw) > 2*maxShown { // not worth parsing for the little that is shown
		return clip(maxShown, string(raw[:min(len(raw), utf8.UTFMax*(maxShown+1))]))
	}
	value, _ := recordrules.Decode(raw)
	var out strings.Builder
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false) // the template escapes it
	encoder.SetIndent("", "  ")
	_ = encoder.Encode(value)
	return clip(maxShown, strings.TrimSpace(out.String()))
}

// fields returns an object's members as text, without the empty ones.
func fields(raw json.RawMessage) map[string]string {
	var members map[string]json.RawMessage
	_ = json.Unmarshal(raw, &members)
	all := map[string]string{}
	for name, member := range members {
		if text := asText(member); text != "" {
			all[name] = text
		}
	}
	return all
}

// asText returns a value on one line, or "" if it is absent or empty.
func asText(raw json.RawMessage) (text string) {
	if len(raw) == 0 || string(raw) == "[]" || json.Unmarshal(raw, &text) == nil {
		return text
	}
	return strings.Join(strings.Fields(indented(raw)), " ")
}
