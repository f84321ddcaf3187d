package subscriptions

import (
	"context"
	"net/http"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/batch"
)

// Config sets up a Service.
type Config struct {
	MaxPerUser int
	SyncBatch  int           // the default size of a page of the diff
	Debounce   time.Duration // events closer together than this are collapsed

	// ReleaseLocks ends a workstation's sessions, as it is deleted.
	ReleaseLocks func(ctx context.Context, tx pgx.Tx, workstationID, actor string) error
}

// Service serves workstations, subscriptions and sync.
type Service struct {
	db    *pgxpool.Pool
	cfg   Config
	beats batch.Batcher[beat, bool]
}

// New returns a Service.
func New(q *pgxpool.Pool, cfg Config) *Service {
	s := &Service{db: q, cfg: cfg}
	s.beats.Work, s.beats.Gap = s.recordBeats, heartbeatGap
	return s
}

// WorkstationRoutes registers the routes for workstations.
func (s *Service) WorkstationRoutes(r *api.Router) {
	api.Write(r, api.Op{Route: "POST /api/workstations", Role: api.Viewer, Status: http.StatusCreated,
		OrStatus: []int{http.StatusOK}, Summary: "Register a workstation; 200 if it is known"}, s.register)
	api.Handle(r, api.Op{Route: "GET /api/workstations", Role: api.Viewer, Summary: "List the caller's workstations"}, s.listWorkstations)
	api.Handle(r, api.Op{Route: "GET /api/workstations/overview", Role: api.Viewer,
		Summary: "Say how far behind the caller's workstations are; for an admin, everyone's"}, s.overview)
	api.Write(r, api.Op{Route: "DELETE /api/workstations/{id}", Role: api.Viewer,
		Summary: "Delete a workstation and release its locks"}, s.deleteWorkstation)
	api.Handle(r, api.Op{Route: "POST /api/workstations/{id}/heartbeat", Role: api.Viewer, Inline: true,
		Summary: "Keep a workstation's locks alive"}, s.heartbeat)
}

// Routes registers the routes for subscriptions and sync.
func (s *Service) Routes(r *api.Router) {
	declareEvents(r)
	api.Write(r, api.Op{Route: "POST /api/subscriptions", Role: api.Viewer, Status: http.StatusCreated,
		Summary: "Subscribe a workstation to an item, project or category"}, s.subscribe)
	api.Handle(r, api.Op{Route: "GET /api/subscriptions", Role: api.Viewer, Summary: "List subscriptions"}, s.list)
	api.Write(r, api.Op{Route: "PUT /api/subscriptions/{id}", Role: api.Viewer, Summary: "Change or pause a subscription"}, s.update)
	api.Write(r, api.Op{Route: "DELETE /api/subscriptions/{id}", Role: api.Viewer, Summary: "Unsubscribe"}, s.unsubscribe)
	api.Handle(r, api.Op{Route: "GET /api/subscriptions/{id}/items", Role: api.Viewer,
		Summary: "List the files that one subscription delivers"}, s.resolveOne)
	api.Handle(r, api.Op{Route: "GET /api/subscriptions/resolve", Role: api.Viewer,
		Summary: "List the files that a workstation should hold"}, s.resolveAll)
	api.Write(r, api.Op{Route: "POST /api/sync/report", Role: api.Viewer, MaxBody: api.LargeBody,
		Summary: "Replace the record of what a workstation holds"}, s.report)
	api.Handle(r, api.Op{Route: "GET /api/sync/diff", Role: api.Viewer, Summary: "List what a workstation should fetch or drop"}, s.diff)
	api.Write(r, api.Op{Route: "POST /api/sync/ack", Role: api.Viewer, MaxBody: api.LargeBody,
		Summary: "Record the files that a workstation has just fetched"}, s.ack)
}

type idPath struct {
	ID string `path:"id"`
}
