package console

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/budget"
)

// request returns a request to the API from the visitor.
func (v *visit) request(method, path string, body io.Reader) (*http.Request, error) {
	r, err := http.NewRequestWithContext(v.r.Context(), method, path, body)
	if err == nil {
		r.Host, r.TLS, r.RemoteAddr = v.r.Host, v.r.TLS, v.r.RemoteAddr
		r.Header.Set("Authorization", "Bearer "+v.token)
		r.Header.Set("X-Forwarded-Proto", v.r.Header.Get("X-Forwarded-Proto"))
	}
	return r, err
}

// answerCopies is how often the memory of an answer is needed: as it grows, decoded, and in the page.
const answerCopies = 3

// recorder keeps an answer of the API, as far as charge allows.
type recorder struct {
	*httptest.ResponseRecorder
	charge func(n int64) error
	err    error
}

func (r *recorder) Write(p []byte) (int, error) {
	if r.err == nil {
		r.err = r.charge(answerCopies * int64(len(p)))
	}
	if r.err != nil {
		return len(p), nil //nolint:nilerr // an error would make a streamed answer break the browser's connection
	}
	return r.ResponseRecorder.Write(p)
}

func (v *visit) metered() context.Context { return budget.WithMeter(v.r.Context(), &v.meter) }

// fetch sends JSON to the API, unless body is nil, and returns the answer.
func (v *visit) fetch(method, path string, body any) (answer []byte, err error) {
	if method != http.MethodGet { // the change is made, so its answer must be taken
		return v.send(v.r.Context(), method, path, body)
	}
	err = budget.Retry(v.metered(), func() (err error) {
		answer, err = v.send(v.metered(), method, path, body)
		return err
	})
	return answer, err
}

func (v *visit) send(ctx context.Context, method, path string, body any) ([]byte, error) {
	var content []byte
	if body != nil {
		content = recordrules.Encode(body)
	}
	r, err := v.request(method, path, bytes.NewReader(content))
	if err != nil {
		return nil, err
	}
	answer := &recorder{ResponseRecorder: httptest.NewRecorder(), charge: func(n int64) error { return budget.Charge(ctx, n) }}
	if v.api.ServeHTTP(answer, r); answer.err != nil {
		return nil, answer.err
	}
	if answer.Code >= http.StatusBadRequest {
		var refusal struct{ Error, Message string }
		_ = json.Unmarshal(answer.Body.Bytes(), &refusal)
		return nil, problem.New(answer.Code, refusal.Error, "%s", cmp.Or(refusal.Message, http.StatusText(answer.Code)))
	}
	return answer.Body.Bytes(), nil
}

// call is fetch that decodes the answer into out, unless that is nil.
func (v *visit) call(method, path string, body, out any) error {
	answer, err := v.fetch(method, path, body)
	if err != nil || out == nil {
		return err
	}
	return json.Unmarshal(answer, out)
}

func (v *visit) get(path string, out any) error { return v.call(http.MethodGet, path, nil, out) }

// getAll is get for every page of the list that is the named member. The path has a query.
func getAll[T any](v *visit, path, member string, all *[]T) error {
	for cursor := ""; ; {
		var page map[string]json.RawMessage
		var rows []T
		if err := v.get(path+"&cursor="+url.QueryEscape(cursor), &page); err != nil {
			return err
		}
		cursor = ""
		err := cmp.Or(json.Unmarshal(page[member], &rows), json.Unmarshal(page["cursor"], &cursor))
		if *all = append(*all, rows...); err != nil || cursor == "" {
			return err
		}
	}
}

// relay has the API answer the browser itself, for a stream or a file.
func (v *visit) relay(path string) error {
	r, err := v.request(http.MethodGet, path, http.NoBody)
	if err == nil {
		r.Header["Range"], r.Header["If-Range"] = v.r.Header["Range"], v.r.Header["If-Range"]
		r.Header["Last-Event-Id"] = v.r.Header["Last-Event-Id"]
		v.api.ServeHTTP(v.w, r)
	}
	return err
}

func (v *visit) live() error { return v.relay("/api/events?items=*&history=true") }

// itemPath returns the API's path of the item that the page is about, with further segments.
func (v *visit) itemPath(segments ...any) string {
	return "/api/" + v.itemLink(segments...)
}

func (v *visit) itemLink(segments ...any) string {
	return link(append([]any{"items", v.r.PathValue("pn")}, segments...)...)
}

func code(err error) string {
	if p, ok := errors.AsType[*problem.Error](err); ok {
		return p.Code
	}
	return ""
}

// optional takes the absence of locks and checkpoints, when their module is off, for an empty list.
func optional(err error) error {
	if code(err) == problem.CodeModuleDisabled {
		return nil
	}
	return err
}

// object is a JSON body.
type object = map[string]any
