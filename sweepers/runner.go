package sweepers

import (
	"context"
	"log/slog"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/robfig/cron/v3"

	"github.com/interlock-cad/interlock/internal/server/db"
)

const (
	batchSize    = 200
	batchTimeout = time.Minute
	shortest     = 20 * time.Millisecond
)

// Step does up to about batch units of a job's work and returns how many.
type Step func(ctx context.Context, tx pgx.Tx, batch int) (int, error)

// Job is a task that recurs. Each of its steps is repeated until it runs short of work.
type Job struct {
	Name  string
	Every time.Duration
	Steps []Step
}

// Next implements cron.Schedule. Cron's own rounds to whole seconds.
func (j Job) Next(t time.Time) time.Time { return t.Add(max(j.Every, shortest)) }

// Runner runs jobs.
type Runner struct {
	Pool *pgxpool.Pool
	Log  *slog.Logger
	// Done is told of each run, with the units of work that it did.
	Done func(job string, work int, err error)
}

// Run runs each job at once, so that frequent restarts starve none, and then on
// its schedule until ctx ends.
func (r Runner) Run(ctx context.Context, jobs []Job) {
	c := cron.New(cron.WithLogger(cron.DiscardLogger), cron.WithChain(cron.SkipIfStillRunning(cron.DiscardLogger)))
	for _, job := range jobs {
		var runs runLog
		c.Schedule(&startNow{Schedule: job}, cron.FuncJob(func() {
			work, err := r.Sweep(ctx, job)
			if ctx.Err() != nil {
				return
			}
			if err != nil {
				r.Log.Warn("sweeper failed", "job", job.Name, "error", err)
			}
			runs.record(ctx, r.Pool, job.Name, work, err)
			r.Done(job.Name, work, err)
		}))
	}
	c.Start()
	<-ctx.Done()
	<-c.Stop().Done()
}

type startNow struct {
	cron.Schedule
	started bool
}

func (s *startNow) Next(t time.Time) time.Time {
	if s.started {
		return s.Schedule.Next(t)
	}
	s.started = true
	return t
}

// Sweep runs a job once. It stops early if another node is at it.
func (r Runner) Sweep(ctx context.Context, job Job) (work int, err error) {
	for _, step := range job.Steps {
		for n := batchSize; n >= batchSize; work += n {
			var mine bool
			if n, mine, err = r.batch(ctx, job.Name, step); err != nil || !mine {
				return work, err
			}
		}
	}
	return work, nil
}

func (r Runner) batch(ctx context.Context, name string, step Step) (n int, mine bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, batchTimeout)
	defer cancel()
	err = db.InTx(ctx, r.Pool, func(tx pgx.Tx) (err error) {
		mine, err = db.Value[bool](ctx, tx, `SELECT pg_try_advisory_xact_lock(hashtext('interlock sweeper'), hashtext($1))`, name)
		if mine {
			n, err = step(ctx, tx, batchSize)
		}
		return err
	})
	return n, mine, err
}
