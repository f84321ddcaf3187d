package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/internal/server"
	"github.com/interlock-cad/interlock/internal/server/budget"
	"github.com/interlock-cad/interlock/internal/server/config"
)

// onServerData returns a command that works on a server's own data, not through its API.
func onServerData(usage, short string, run func(context.Context, invocation, config.Config) error) *cobra.Command {
	var file, data, databaseURL string
	cmd := local(usage, short, func(ctx context.Context, in invocation) error {
		cfg, err := config.Load(file, os.Getenv)
		if err != nil {
			return err
		}
		cfg.Data, cfg.DatabaseURL = cmp.Or(data, cfg.Data), cmp.Or(databaseURL, cfg.DatabaseURL)
		return run(ctx, in, cfg)
	})
	cmd.Flags().StringVar(&file, "config", "", "read settings from this YAML `file`")
	cmd.Flags().StringVar(&data, "data", "", "the `directory` of the embedded database, blobs and uploads (default data)")
	cmd.Flags().StringVar(&databaseURL, "database-url", "", "use the Postgres at this `URL` instead of the embedded one")
	return cmd
}

func serveCommand() *cobra.Command {
	var addr string
	var tls config.TLS
	cmd := onServerData("serve", "Run the server", func(ctx context.Context, in invocation, cfg config.Config) error {
		cfg.Addr, cfg.TLS = cmp.Or(addr, cfg.Addr), config.TLS{Cert: cmp.Or(tls.Cert, cfg.TLS.Cert), Key: cmp.Or(tls.Key, cfg.TLS.Key)}
		log := newLogger(in.errOut, cfg.Log)
		budget.LimitRuntime(cfg.Limits.Memory)
		s, err := server.Start(ctx, server.Options{Config: cfg, Logger: log, Version: buildVersion()})
		if err != nil {
			return err
		}
		defer s.Close()

		if s.NewAdminToken != "" {
			fmt.Fprintf(in.out, "Admin token (shown only this once): %s\n", s.NewAdminToken)
		}
		if s.SetupURL != "" {
			fmt.Fprintf(in.out, "Set up the admin's sign-in, once, at %s\n", s.SetupURL)
		}
		fmt.Fprintf(in.out, "Interlock is listening on %s\n", s.URL)
		select {
		case err = <-s.Failed():
		case <-ctx.Done():
			log.Info("shutting down")
		}
		return err
	})
	cmd.Flags().StringVar(&addr, "addr", "", "listen on this `address` (default 127.0.0.1:8080)")
	cmd.Flags().StringVar(&tls.Cert, "tls-cert", "", "serve HTTPS with the certificate chain in this PEM `file`")
	cmd.Flags().StringVar(&tls.Key, "tls-key", "", "and the key in this `file`")
	return cmd
}

func newLogger(w io.Writer, cfg config.Log) *slog.Logger {
	var level slog.Level
	_ = level.UnmarshalText([]byte(cfg.Level)) // checked when it was loaded
	options := &slog.HandlerOptions{Level: level}
	if cfg.Format == "json" {
		return slog.New(slog.NewJSONHandler(w, options))
	}
	return slog.New(slog.NewTextHandler(w, options))
}
