package sessions

import (
	"context"
	"net/http"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/batch"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
)

// Config sets up a Service.
type Config struct {
	// FirstClaim is how long a lock that was handed off waits for its requester.
	FirstClaim time.Duration

	// PreserveWork pins an account's newest checkpoint of an item and returns
	// its id, or nil if there is none.
	PreserveWork func(ctx context.Context, tx pgx.Tx, itemID, accountID string) (*string, error)
}

// Service serves the lock routes.
type Service struct {
	db    db.Querier
	cfg   Config
	batch batch.Batcher[request, outcome]
	known *knowledge // for one batch at a time
}

// New returns a Service.
func New(q db.Querier, cfg Config) *Service {
	s := &Service{db: q, cfg: cfg, known: newKnowledge()}
	s.batch.Work = s.runBatch
	return s
}

// Routes registers the lock routes.
func (s *Service) Routes(r *api.Router) {
	declareEvents(r)
	s.presenceRoutes(r)
	api.Handle(r, api.Op{Route: "POST /api/items/{pn}/edit-session", Role: api.Editor, Inline: true, MaxBody: 8 << 20,
		Summary: "Lock an object, or a whole level"}, s.acquire)
	api.Handle(r, api.Op{Route: "DELETE /api/items/{pn}/edit-session/{id}", Role: api.Viewer, Inline: true,
		Summary: "Release one's own lock"}, s.release)
	api.Handle(r, api.Op{Route: "GET /api/items/{pn}/edit-sessions", Role: api.Viewer, Summary: "List an item's locks"}, s.listItem)
	api.Handle(r, api.Op{Route: "GET /api/edit-sessions", Role: api.Viewer, Summary: "List the locks on all visible items"}, s.listAll)
	api.Write(r, api.Op{Route: "POST /api/items/{pn}/edit-session/{id}/request-handoff", Role: api.Editor,
		Status: http.StatusAccepted, Summary: "Ask the holder to let go"}, s.requestHandoff)
	api.Write(r, api.Op{Route: "POST /api/items/{pn}/edit-session/{id}/answer-handoff", Role: api.Viewer,
		Summary: "Answer the requests for one's own lock"}, s.answerHandoff)
	api.Write(r, api.Op{Route: "DELETE /api/items/{pn}/edit-session/{id}/force-release", Role: api.Admin,
		Summary: "Free someone's lock, keeping their work"}, s.forceRelease)
}

// Path is the part of an input that names a session.
type Path struct {
	items.Path
	ID string `path:"id"`
}
