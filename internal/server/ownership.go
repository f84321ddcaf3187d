package server

import (
	"context"
	"time"

	"github.com/interlock-cad/interlock/internal/server/blobs"
)

const (
	claimTimeout     = 15 * time.Second
	lastClaimTimeout = 3 * time.Second
)

// renewClaim renews the claim to the store. A failure stops nothing: a sweeper tries again.
func (s *Server) renewClaim(ctx context.Context, timeout time.Duration) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	if err := blobs.Renew(ctx, s.pool, s.vault.Store()); err != nil {
		s.opts.Logger.Warn("the claim to the store was not renewed", "error", err)
	}
}

// ownership answers even if the store does not.
func (s *Server) ownership(ctx context.Context) blobs.Ownership {
	ctx, cancel := context.WithTimeout(ctx, claimTimeout)
	defer cancel()
	ownership, err := blobs.CheckOwner(ctx, s.pool, s.vault.Store())
	if err != nil {
		ownership.Detail = "the store's owner is unknown: " + err.Error()
	}
	return ownership
}
