// Package server wires the packages into one node and runs it.
package server

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/interlock-cad/interlock/internal/server/auth"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/config"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/internal/server/storage"
	"github.com/interlock-cad/interlock/migrations"
	"github.com/interlock-cad/interlock/sessions"
	"github.com/interlock-cad/interlock/sse"
	"github.com/interlock-cad/interlock/sweepers"
)

// drainTimeout is how long requests in flight get to finish at shutdown.
const drainTimeout = 30 * time.Second

// Options are a node's settings and surroundings.
type Options struct {
	config.Config
	Logger  *slog.Logger
	Version string

	Store  blobs.Store     // if nil, the one that the settings name
	Tracer pgx.QueryTracer // may be nil
}

// Server is a running node.
type Server struct {
	// URL is where it listens.
	URL string
	// NewAdminToken is set on the first start, unless a token was configured.
	NewAdminToken string
	// SetupURL is set on the first start. It lets its holder choose the admin's password, once.
	SetupURL string

	opts    Options
	pool    *pgxpool.Pool
	vault   *blobs.Vault
	relay   *journal.Relay
	hub     *sse.Hub
	failed  chan error
	closers []func() // run in reverse
}

// Start brings a node up. It serves until Close.
func Start(ctx context.Context, opts Options) (_ *Server, err error) {
	s := &Server{opts: opts, failed: make(chan error, 1)}
	defer func() {
		if err != nil {
			s.Close()
		}
	}()
	// The port comes first, so that a start that must fail changes nothing.
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", opts.Addr)
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with --addr", err)
	}
	s.onClose(func() { _ = listener.Close() })
	s.URL, listener = "http://"+listener.Addr().String(), limitConnections(listener, opts.Limits.MaxConnections)
	if opts.TLS != (config.TLS{}) {
		secure, err := tlsConfig(opts.TLS, opts.Logger)
		if err != nil {
			return nil, err
		}
		s.URL, listener = "https://"+listener.Addr().String(), tls.NewListener(listener, secure)
	}

	if err := s.openDatabase(ctx); err != nil {
		return nil, err
	}
	if err := s.openVault(ctx); err != nil {
		return nil, err
	}
	s.relay = journal.NewRelay(s.pool, opts.Logger)
	leases := sessions.Leases{Timeout: opts.Modules.Subscriptions.SessionTimeout.Duration()}
	if s.hub, err = sse.NewHub(ctx, s.pool, sse.Config{
		MaxStreams: opts.Limits.MaxStreams, Beat: leases.Beat(), Published: s.relay.Published(), Log: opts.Logger,
	}); err != nil {
		return nil, err
	}
	// The token comes last, so that one which is made is also shown.
	keys, err := auth.Bootstrap(ctx, s.pool, opts.AdminToken)
	if err != nil {
		return nil, err
	}
	if s.NewAdminToken = keys.Token; keys.Invitation != "" {
		s.SetupURL = cmp.Or(strings.TrimRight(opts.PublicURL, "/"), s.URL) + auth.SetupPath + keys.Invitation
	}
	m := newMetrics(s.pool, s.hub)
	s.startWorkers(context.WithoutCancel(ctx), m)
	s.serve(listener, s.routes(m))
	return s, nil
}

// Failed receives an error if the node stops serving by itself.
func (s *Server) Failed() <-chan error { return s.failed }

// Close ends the streams, lets other requests finish, and stops everything that Start started.
func (s *Server) Close() {
	for _, closer := range slices.Backward(s.closers) {
		closer()
	}
	s.closers = nil
}

func (s *Server) onClose(closer func()) { s.closers = append(s.closers, closer) }

func (s *Server) openDatabase(ctx context.Context) error {
	pool, release, err := storage.Database(ctx, s.opts.Config, storage.Own, s.opts.Logger, s.opts.Tracer)
	if err != nil {
		return err
	}
	s.pool = pool
	s.onClose(release)
	return migrations.Apply(ctx, s.pool)
}

func (s *Server) openVault(ctx context.Context) (err error) {
	store := s.opts.Store
	if store == nil {
		if store, err = storage.Store(ctx, s.opts.Config, storage.Own); err != nil {
			return err
		}
	}
	if s.vault, err = blobs.NewVault(s.pool, store, storage.SpoolDir(s.opts.Config), s.opts.Limits.MaxFileBytes); err != nil {
		return err
	}
	s.renewClaim(ctx, claimTimeout)
	if err := s.ownership(ctx).Err(); err != nil {
		s.opts.Logger.Warn("not the store's owner", "detail", err)
	}
	// Once more at the end, so that no copy made while the node ran passes for the owner.
	s.onClose(func() { s.renewClaim(context.WithoutCancel(ctx), lastClaimTimeout) })
	return s.vault.CleanSpool()
}

func (s *Server) startWorkers(ctx context.Context, m *metrics) {
	ctx, cancel := context.WithCancel(ctx)
	var workers sync.WaitGroup
	s.onClose(func() { cancel(); workers.Wait() })

	runner := sweepers.Runner{Pool: s.pool, Log: s.opts.Logger, Done: func(job string, work int, err error) {
		m.swept(job, work, err)
		if work > 0 {
			s.relay.Wake()
		}
	}}
	workers.Go(func() { s.relay.Run(ctx) })
	workers.Go(func() { s.hub.Run(ctx) })
	workers.Go(func() { runner.Run(ctx, sweepers.Jobs(s.opts.Config, s.vault)) })
}

func (s *Server) serve(listener net.Listener, handler http.Handler) {
	server := &http.Server{
		Handler:           handler,
		ConnContext:       sse.ConnContext,
		ReadHeaderTimeout: 30 * time.Second,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    256 << 10,
		ErrorLog:          slog.NewLogLogger(s.opts.Logger.Handler(), slog.LevelWarn),
	}
	go func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			s.failed <- err
		}
	}()
	s.onClose(func() {
		s.hub.Close()
		ctx, cancel := context.WithTimeout(context.Background(), drainTimeout)
		defer cancel()
		if server.Shutdown(ctx) != nil {
			_ = server.Close()
		}
	})
}
