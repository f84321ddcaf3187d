package journal

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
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
	id        string // in its own notifications
	announced int64  // the last position that the other nodes know of
}

// NewRelay returns a Relay that does nothing until Run.
func NewRelay(pool *pgxpool.Pool, log *slog.Logger) *Relay {
	return &Relay{pool: pool, log: log, id: db.NewID(), committed: make(chan struct{}, 1), published: make(chan struct{}, 1)}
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
		r.report(ctx, "publish events", r.publish(step))
		cancel()
		signal(r.published)
		pause(ctx, publishGap)
	}
}

// publish also tells the other nodes of the events that were numbered as they were written.
func (r *Relay) publish(ctx context.Context) error {
	for moved := publishBatch; moved == publishBatch; {
		err := r.pool.QueryRow(ctx, `
			SELECT publish_events($1), head, CASE WHEN head <> $2 THEN pg_notify('interlock_journal', $3) END FROM journal_bounds`,
			publishBatch, r.announced, r.id).Scan(&moved, &r.announced, nil)
		if err != nil {
			return err
		}
		r.announced += int64(moved)
	}
	return nil
}

func (r *Relay) listen(ctx context.Context) error {
	conn, err := pgx.ConnectConfig(ctx, r.pool.Config().ConnConfig)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, notifyListen)
	for from := (&pgconn.Notification{}); err == nil; from, err = conn.WaitForNotification(ctx) {
		if from.Payload != r.id {
			signal(r.published)
		}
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
