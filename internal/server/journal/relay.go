package journal

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/interlock-cad/interlock/internal/server/db"
)

const (
	publishBatch = 2000
	// pollInterval is the safety net: it finds the events of a node that died
	// between committing and publishing, and covers for a lost notification.
	pollInterval = time.Second
	// publishGap lets events gather under load, so that they share a commit.
	publishGap   = 10 * time.Millisecond
	stepTimeout  = 30 * time.Second
	notifyListen = "LISTEN interlock_journal"
)

// Publish gives positions to every event committed so far.
func Publish(ctx context.Context, q db.Querier) error {
	for {
		n, err := db.Value[int](ctx, q, `SELECT publish_events($1)`, publishBatch)
		if err != nil || n < publishBatch {
			return err
		}
	}
}

// Relay publishes this node's events promptly, and reports when any node has.
type Relay struct {
	pool      *pgxpool.Pool
	log       *slog.Logger
	committed chan struct{}
	published chan struct{}
}

// NewRelay returns a Relay that does nothing until Run.
func NewRelay(pool *pgxpool.Pool, log *slog.Logger) *Relay {
	return &Relay{pool: pool, log: log, committed: make(chan struct{}, 1), published: make(chan struct{}, 1)}
}

// Wake says that a change may have committed. It never blocks.
func (r *Relay) Wake() { signal(r.committed) }

// Published receives when there may be new events to read.
func (r *Relay) Published() <-chan struct{} { return r.published }

// Run works until ctx ends, riding out database outages.
func (r *Relay) Run(ctx context.Context) {
	var wg sync.WaitGroup
	defer wg.Wait()
	wg.Go(func() {
		for ctx.Err() == nil {
			r.report(ctx, "listen for other nodes", r.listen(ctx))
			pause(ctx, pollInterval)
		}
	})

	poll := time.NewTicker(pollInterval)
	defer poll.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-r.committed:
		case <-poll.C:
		}
		step, cancel := context.WithTimeout(ctx, stepTimeout)
		r.report(ctx, "publish events", Publish(step, r.pool))
		cancel()
		signal(r.published)
		pause(ctx, publishGap)
	}
}

func (r *Relay) listen(ctx context.Context) error {
	conn, err := pgx.ConnectConfig(ctx, r.pool.Config().ConnConfig)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, notifyListen)
	for err == nil {
		signal(r.published)
		_, err = conn.WaitForNotification(ctx)
	}
	return err
}

func (r *Relay) report(ctx context.Context, task string, err error) {
	if err != nil && ctx.Err() == nil {
		r.log.Warn("journal: cannot "+task, "error", err)
	}
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
