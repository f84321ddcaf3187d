package sweepers

import (
	"cmp"
	"context"
	"errors"
	"fmt"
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

// partialError is returned by a step that did what it could. Its transaction commits.
type partialError struct {
	more    bool  // the step has work left, however little it did
	failure error // what it could not do, or nil
}

func (e partialError) Error() string { return fmt.Sprint("partly done: ", e.failure) }

// Sweep runs a job once. It stops early if another node is at it.
func (r Runner) Sweep(ctx context.Context, job Job) (work int, failure error) {
	for _, step := range job.Steps {
		for more := true; more; {
			done, err := r.batch(ctx, job.Name, step)
			if err != nil || !done.mine {
				return work, cmp.Or(err, failure)
			}
			work, more, failure = work+done.work, done.more, cmp.Or(failure, done.failure)
		}
	}
	return work, failure
}

// outcome is that of a batch that committed.
type outcome struct {
	mine, more bool
	work       int
	failure    error
}

func (r Runner) batch(ctx context.Context, name string, step Step) (o outcome, err error) {
	ctx, cancel := context.WithTimeout(ctx, batchTimeout)
	defer cancel()
	err = db.InTx(ctx, r.Pool, func(tx pgx.Tx) (err error) {
		o.mine, err = db.Value[bool](ctx, tx, `SELECT pg_try_advisory_xact_lock(hashtext('interlock sweeper'), hashtext($1))`, name)
		if !o.mine {
			return err
		}
		o.work, err = step(ctx, tx, batchSize)
		o.more = o.work >= batchSize
		if partial, ok := errors.AsType[partialError](err); ok {
			o.more, o.failure, err = partial.more, partial.failure, nil
		}
		return err
	})
	return o, err
}
