package sweepers

import (
	"context"
	"time"

	"github.com/interlock-cad/interlock/internal/server/db"
)

// Run is a job's last run on any node.
type Run struct {
	Job   string    `json:"job"`
	RanAt time.Time `json:"ran_at" doc:"Up to a minute stale, for a job that found nothing to do."`
	Work  int       `json:"work" doc:"The rows that it dealt with."`
	Error string    `json:"error"`
}

// LastRuns returns each job's last run.
func LastRuns(ctx context.Context, q db.Querier) ([]Run, error) {
	return db.All[Run](ctx, q, `SELECT job, ran_at, work, error FROM sweeper_runs ORDER BY job`)
}

// runLog keeps one job's last run, without a write for each that changes nothing.
type runLog struct{ last Run }

func (l *runLog) record(ctx context.Context, q db.Querier, job string, work int, failure error) {
	run := Run{Job: job, RanAt: time.Now(), Work: work}
	if failure != nil {
		run.Error = failure.Error()
	}
	if work == 0 && run.Error == l.last.Error && time.Since(l.last.RanAt) < time.Minute {
		return
	}
	if _, err := q.Exec(ctx, `
		INSERT INTO sweeper_runs VALUES ($1, now(), $2, $3) ON CONFLICT (job) DO UPDATE SET ran_at = now(), work = $2, error = $3`,
		job, work, run.Error); err == nil { // else the next run tries
		l.last = run
	}
}
