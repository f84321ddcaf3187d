package server

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/labstack/echo/v4"
	"github.com/labstack/echo/v4/middleware"

	"github.com/interlock-cad/interlock/checkpoints"
	"github.com/interlock-cad/interlock/dag"
	"github.com/interlock-cad/interlock/internal/destinations"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/auth"
	"github.com/interlock-cad/interlock/internal/server/budget"
	"github.com/interlock-cad/interlock/internal/server/bundles"
	"github.com/interlock-cad/interlock/internal/server/console"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/internal/server/kv"
	"github.com/interlock-cad/interlock/internal/server/payload"
	"github.com/interlock-cad/interlock/internal/server/settings"
	"github.com/interlock-cad/interlock/internal/server/storage"
	"github.com/interlock-cad/interlock/internal/server/streams"
	"github.com/interlock-cad/interlock/records"
	"github.com/interlock-cad/interlock/sessions"
	"github.com/interlock-cad/interlock/subscriptions"
)

const readyTimeout = 3 * time.Second

func (s *Server) routes(m *metrics) http.Handler {
	e := echo.New()
	e.Use(m.observe(s.opts.Logger), middleware.RecoverWithConfig(middleware.RecoverConfig{
		DisableErrorHandler: true, DisableStackAll: true,
		LogErrorFunc: func(_ echo.Context, err error, stack []byte) error { return fmt.Errorf("panic: %w\n%s", err, stack) },
	}))
	if origins := s.opts.Origins(); len(origins) > 0 {
		e.Use(api.CORS(origins))
	}
	memory := budget.New(s.opts.Limits.Memory)
	r := api.NewRouter(e, api.Options{
		Pool: s.pool, Authenticate: auth.Authenticator(s.pool), AfterWrite: s.relay.Wake,
		PublicURL: s.opts.PublicURL, RequestsPerSecond: s.opts.Limits.RequestsPerSecond, MaxRequests: s.opts.Limits.MaxRequests,
		Version: s.opts.Version, Budget: memory, SpoolDir: storage.SpoolDir(s.opts.Config),
	})

	// Imports point one way; these callbacks are the few calls that go the other.
	cfg := s.opts.Modules.Subscriptions
	locks := sessions.New(s.pool, sessions.Config{FirstClaim: cfg.FirstClaim.Duration(), PreserveWork: checkpoints.Preserve})
	graphs := dag.NewStore(s.pool, sessions.FollowGraph)
	subscribers := subscriptions.New(s.pool, subscriptions.Config{
		MaxPerUser: cfg.MaxPerUser, SyncBatch: cfg.SyncBatchSize, Debounce: cfg.Debounce(), ReleaseLocks: sessions.ReleaseWorkstation,
	})
	pushes := checkpoints.New(s.pool, checkpoints.Config{
		TTL: cfg.CheckpointTTL.Duration(), MaxPerItem: cfg.CheckpointMaxPerItem, RequireBase: cfg.RequireBase,
		Vault: s.vault, Graphs: graphs, Subscribers: subscribers,
	})

	api.ErrorMembers[errorMembers](r)
	auth.Routes(r, locks.ReleaseAccount)
	journal.Routes(r)
	payloads := payload.New(s.pool, s.vault)
	records.New(s.pool, records.Config{
		Vault: s.vault, Payloads: payloads, MaxAttachmentBytes: s.opts.Limits.MaxAttachmentBytes,
		Timezone: s.opts.Timezone, WatchItem: subscribers.Watch, CheckProject: items.CheckProject,
		IndexItem: func(ctx context.Context, tx pgx.Tx, caller api.Caller, record *recordrules.Record) error {
			return items.Index(ctx, tx, caller, record, sessions.FollowUses)
		},
	}).Routes(r)
	kv.Routes(r, payloads)
	streams.Routes(r, payloads, s.hub)
	bundles.Routes(r, graphs, subscribers.Watch)
	settings.Routes[destinations.Settings](r, destinations.SettingName, "the destinations that workstations must use")
	settings.Routes[payload.Limits](r, payload.SettingName, "the payload limits")
	items.Routes(r, subscribers.Watch, sessions.FollowUses)
	items.PathRoutes(r, subscribers.WatchAll)
	graphs.Routes(r)
	pushes.FileRoutes(r)
	subscribers.WorkstationRoutes(r)
	s.hub.Routes(r)
	declareStreamEvents(r)

	module := r.Module("subscriptions", cfg.Enabled)
	locks.Routes(module)
	pushes.Routes(module)
	subscribers.Routes(module)

	s.operatorRoutes(r, m)
	console.Mount(e, console.Options{
		Config: s.opts.Config, Log: s.opts.Logger, Budget: memory, Logins: auth.NewLogins(s.pool, s.opts.SignIn.Session.Duration()),
	})
	return e
}

type health struct {
	Status string `json:"status"`
}

func (s *Server) operatorRoutes(r *api.Router, m *metrics) {
	api.Handle(r, api.Op{Route: "GET /healthz", Summary: "Say that the process is alive"},
		func(context.Context, *api.Call, *api.None) (health, error) { return health{"ok"}, nil })

	api.Handle(r, api.Op{Route: "GET /readyz", Summary: "Say whether the database and the object store answer"},
		func(ctx context.Context, _ *api.Call, _ *api.None) (health, error) {
			ctx, cancel := context.WithTimeout(ctx, readyTimeout)
			defer cancel()
			if err := s.pool.Ping(ctx); err != nil {
				return health{}, problem.Unavailable("database", err)
			}
			return health{"ok"}, s.vault.Ping(ctx)
		})

	api.Handle(r, api.Op{Route: "GET /api/status", Role: api.Admin, Summary: "Read the use of storage, and the sweepers' last runs"}, s.status)

	api.Handle(r, api.Op{Route: "GET /metrics", Produces: "text/plain", Summary: "Read this node's Prometheus metrics"},
		func(_ context.Context, c *api.Call, _ *api.None) (api.Raw, error) {
			m.handler.ServeHTTP(c.Response(), c.Request())
			return api.Raw{}, nil
		})

	api.Handle(r, api.Op{Route: "GET /openapi.json", Summary: "Read this document"},
		func(context.Context, *api.Call, *api.None) (json.RawMessage, error) { return r.Document() })
}
