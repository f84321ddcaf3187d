//go:build !unix

package embedded

import (
	"context"
	"errors"
	"log/slog"
)

// Cluster is not available on this system.
type Cluster struct{}

// Start always fails.
func Start(context.Context, string, *slog.Logger) (*Cluster, error) {
	return nil, errors.New("the embedded Postgres needs Linux or macOS; give --database-url")
}

// Visit finds nothing.
func Visit(context.Context, string, *slog.Logger) (*Cluster, error) { return nil, ErrNoCluster }

// URL is never reached.
func (*Cluster) URL(string) string { return "" }

// Stop is never reached.
func (*Cluster) Stop() {}
