package sweepers

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/checkpoints"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/auth"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/config"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/internal/server/payload"
	"github.com/interlock-cad/interlock/sessions"
	"github.com/interlock-cad/interlock/subscriptions"
)

// Jobs returns the server's jobs.
func Jobs(cfg config.Config, vault *blobs.Vault) []Job {
	module, keep := cfg.Modules.Subscriptions, cfg.Retention
	leases := sessions.Leases{Timeout: module.SessionTimeout.Duration()}
	ttl, grace := module.CheckpointTTL.Duration(), keep.OrphanBlobs.Duration()
	events, keys := keep.Events.Duration(), keep.IdempotencyKeys.Duration()

	tick := func(ctx context.Context, tx pgx.Tx, _ int) (int, error) { return 0, leases.Tick(ctx, tx) }
	cleanSpool := func(context.Context, pgx.Tx, int) (int, error) { return 0, vault.CleanSpool() }
	nextToken := func(ctx context.Context, tx pgx.Tx, _ int) (int, error) {
		return 0, blobs.NextToken(ctx, tx, vault.Store())
	}
	writeToken := func(ctx context.Context, tx pgx.Tx, _ int) (int, error) {
		return 0, blobs.WriteToken(ctx, tx, vault.Store())
	}
	sweep := func(ctx context.Context, tx pgx.Tx, batch int) (int, error) {
		swept, err := vault.Sweep(ctx, tx, grace, batch)
		if err != nil {
			return 0, err
		}
		return swept.Deleted, partialError{swept.More, swept.Failure}
	}
	return []Job{
		{"lease_clock", leases.Beat(), []Step{tick}},
		{"sessions", min(30*time.Second, leases.Timeout/4), []Step{leases.Expire, leases.ExpirePresence}},
		{"bursts", min(250*time.Millisecond, max(module.Debounce(), 200*time.Millisecond)/4), []Step{subscriptions.FlushBursts}},
		{"checkpoints", hourly(ttl), []Step{olderThan(ttl, checkpoints.Expire), checkpoints.DetachFiles}},
		{"blobs", hourly(grace), []Step{cleanUp(olderThan(grace, blobs.ForgetUploads)), cleanSpool, cleanUp(sweep)}},
		{"store_claim", max(time.Second, min(time.Minute, grace/4)), []Step{nextToken, writeToken}},
		{"journal", hourly(events), []Step{olderThan(events, journal.Trim), subscriptions.TrimChanges}},
		{"sign_ins", min(time.Minute, cfg.SignIn.Session.Duration()/4), []Step{auth.Expire}},
		{"idempotency_keys", hourly(keys), []Step{olderThan(keys, api.ForgetKeys)}},
	}
}

// hourly returns an hour, or less for what is kept less than a few.
func hourly(retention time.Duration) time.Duration { return min(time.Hour, retention/4) }

func olderThan(age time.Duration, sweep func(context.Context, pgx.Tx, time.Duration, int) (int, error)) Step {
	return func(ctx context.Context, tx pgx.Tx, batch int) (int, error) { return sweep(ctx, tx, age, batch) }
}

// cleanUp returns a step that runs unless an admin has switched blob clean-up off.
func cleanUp(step Step) Step {
	return func(ctx context.Context, tx pgx.Tx, batch int) (int, error) {
		if on, err := payload.CleanUpIsOn(ctx, tx); !on || err != nil {
			return 0, err
		}
		return step(ctx, tx, batch)
	}
}
