package api

import (
	"context"
	"errors"
	"net/http"
	"reflect"
	"strings"
	"sync/atomic"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/labstack/echo/v4"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/budget"
)

// Body limits, in bytes of JSON.
const (
	SmallBody = 1 << 20
	LargeBody = 64 << 20 // for routes that carry a graph or a workstation's whole state
)

// workTimeout bounds the time that a request may wait for the database.
const workTimeout = time.Minute

// Op declares a route.
type Op struct {
	Route    string // "POST /api/items/{pn}/checkpoint"
	Summary  string
	Role     Role
	Status   int   // of success; 200 by default, or 204 for the output type None
	OrStatus []int // of success too, which the handler sets as [Call.Status]
	MaxBody  int64 // SmallBody by default

	// Trees marks a route whose handler parses the body's free-form values, which takes more memory.
	Trees bool
	// Inline leaves authentication to the handler, which shares one statement with other requests.
	Inline bool
	// Guests lets a request with no token in, as the public. What it may not see is 401.
	Guests bool
	// Secret marks an answer that holds a token, and so is never stored readable.
	Secret bool
	// Strict refuses a body with an unknown member. It is for documents that people type.
	Strict bool
	// Accepts is a media type that the handler reads from [Call.Body] itself.
	Accepts string
	// Produces is the media type that a handler with the output type Raw writes.
	Produces string
}

// None is the input of a route that takes nothing, or the output of one with no body.
type None struct{}

// Raw is the output of a handler that has written the response itself.
type Raw struct{}

// Options are what a Router needs from the rest of the server.
type Options struct {
	Pool              *pgxpool.Pool
	Budget            *budget.Budget
	SpoolDir          string // for large JSON on its way in or out
	Authenticate      Authenticator
	AfterWrite        func() // called when a request may have committed
	PublicURL         string
	RequestsPerSecond float64 // for each token; 0 is no limit
	MaxRequests       int     // at once, streams apart
	Version           string
}

// Router registers routes on Echo and in the OpenAPI document.
type Router struct {
	Options
	echo     *echo.Echo
	doc      *huma.OpenAPI
	events   *huma.Schema // one of the events declared so far
	limiter  *limiter
	requests *atomic.Int64 // in hand
	refusal  error
}

// NewRouter returns a Router on e, and takes over e's error handling.
func NewRouter(e *echo.Echo, opts Options) *Router {
	e.HTTPErrorHandler = writeError
	return &Router{
		Options: opts, echo: e, doc: newDocument(opts), events: &huma.Schema{},
		requests: new(atomic.Int64), limiter: newLimiter(opts.RequestsPerSecond),
	}
}

// Module returns a Router for the routes of a module that can be turned off.
func (r *Router) Module(name string, enabled bool) *Router {
	module := *r
	if !enabled {
		module.refusal = problem.New(http.StatusNotFound, problem.CodeModuleDisabled,
			"the %s module is turned off on this server (modules.%[1]s.enabled)", name)
	}
	return &module
}

// Handle registers a route. A handler that changes anything must do so through
// [Commit], unless it is [Op.Inline]; most use [Write] instead.
func Handle[In, Out any](r *Router, op Op, handler func(context.Context, *Call, *In) (Out, error)) {
	if op.MaxBody == 0 {
		op.MaxBody = SmallBody
	}
	if op.Status == 0 {
		op.Status = http.StatusOK
		if reflect.TypeFor[Out]() == reflect.TypeFor[None]() {
			op.Status = http.StatusNoContent
		}
	}
	method, path, _ := strings.Cut(op.Route, " ")
	input := newBinding(r.schemas(), reflect.TypeFor[In]())
	r.describe(&op, method, path, input, reflect.TypeFor[Out]())

	r.echo.Add(method, strings.NewReplacer("{", ":", "}", "").Replace(path), func(e echo.Context) error {
		if r.refusal != nil {
			return r.refusal
		}
		in := new(In)
		c := &Call{Status: op.Status, echo: e, router: r, op: &op, token: bearerToken(e.Request()), input: in}
		defer c.Leave()
		defer c.releaseMemory()
		out, err := c.run(input, func(ctx context.Context) (any, error) { return handler(ctx, c, in) })
		return c.respond(out, err)
	})
}

// Write registers a route whose handler runs inside [Commit].
func Write[In, Out any](r *Router, op Op, handler func(context.Context, pgx.Tx, *Call, *In) (Out, error)) {
	Handle(r, op, func(ctx context.Context, c *Call, in *In) (Out, error) {
		return Commit(ctx, c, func(ctx context.Context, tx pgx.Tx) (Out, error) { return handler(ctx, tx, c, in) })
	})
}

func (c *Call) run(input *binding, handler func(context.Context) (any, error)) (out any, err error) {
	ctx := c.Request().Context()
	if err := c.admit(ctx); err != nil {
		return nil, err
	}
	if !isRead(c.Request().Method) {
		defer c.router.AfterWrite()
	}
	if err := input.bind(c); err != nil {
		return nil, c.OrUnauthorized(ctx, err)
	}
	if c.op.Accepts != "" || c.op.Produces != "" { // a transfer takes as long as it takes
		return handler(ctx)
	}
	ctx, cancel := context.WithTimeout(ctx, workTimeout)
	defer cancel()
	if c.op.Inline { // its rows are shared with other requests
		return handler(ctx)
	}
	if ctx = c.metered(ctx); !isRead(c.Request().Method) {
		return handler(ctx)
	}
	err = budget.Retry(ctx, func() (err error) {
		out, err = handler(ctx)
		return err
	})
	return out, err
}

// admit applies the checks that come before a request is read.
func (c *Call) admit(ctx context.Context) (err error) {
	if err := c.enter(); err != nil || c.op.Role == Anyone {
		return err
	}
	if c.token == "" {
		if !c.op.Guests {
			return errNoToken
		}
		c.Principals = []string{"public"}
		return c.router.limiter.allow(c.TokenHash())
	}
	if err := c.router.limiter.allow(c.TokenHash()); err != nil {
		return err
	}
	if c.key, err = idempotencyKey(c.Request()); err != nil {
		return c.OrUnauthorized(ctx, err)
	}
	if length := c.Request().ContentLength; c.op.Inline && c.key == "" && length >= 0 && length <= freeJSON {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, workTimeout)
	defer cancel()
	return c.Authenticate(ctx)
}

// OrUnauthorized gives a bad token or role precedence over a bad request, on
// the routes that have not looked at them yet.
func (c *Call) OrUnauthorized(ctx context.Context, err error) error {
	if c.ID == "" && c.op.Role != Anyone {
		if authErr := c.Authenticate(ctx); authErr != nil {
			return authErr
		}
	}
	return err
}

func (c *Call) respond(out any, err error) error {
	if first, ok := errors.AsType[*answer](err); ok {
		c.Response().Header().Set("Idempotent-Replayed", "true")
		return first.write(c.echo)
	}
	if p, ok := errors.AsType[*problem.Error](err); ok && c.token == "" && c.op.Guests && p.Status < http.StatusTooManyRequests {
		return errNoToken
	}
	if err != nil {
		return err
	}
	if _, ok := out.(Raw); ok || c.streamed || c.echo.Response().Committed {
		return nil
	}
	a, err := newAnswer(c.Status, out)
	if err != nil {
		return err
	}
	if c.memory != nil && isRead(c.Request().Method) { // a slow reader holds no more than its answer
		c.memory.Give(c.memory.Held() - int64(cap(a.body)))
	}
	return a.write(c.echo)
}

func isRead(method string) bool { return method == http.MethodGet || method == http.MethodHead }
