package checkpoints

import (
	"net/http"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/interlock-cad/interlock/dag"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/subscriptions"
)

const (
	multipartType = "multipart/form-data"
	bytesType     = "application/octet-stream"
)

// Config sets up a Service.
type Config struct {
	TTL         time.Duration // of a checkpoint, and of a head once replaced
	MaxPerItem  int           // checkpoints for each user
	RequireBase bool

	Vault       *blobs.Vault
	Graphs      *dag.Store
	Subscribers *subscriptions.Service
}

// Service serves pushes and downloads.
type Service struct {
	db  db.Querier
	cfg Config

	turns  turns
	deltas singleflight.Group
}

// New returns a Service.
func New(q db.Querier, cfg Config) *Service {
	return &Service{db: q, cfg: cfg}
}

// FileRoutes registers the routes that move files and make revisions.
func (s *Service) FileRoutes(r *api.Router) {
	api.Handle(r, api.Op{Route: "PUT /api/blobs/{sha256}", Role: api.Editor, Status: http.StatusCreated, Accepts: bytesType,
		OrStatus: []int{http.StatusOK}, Summary: "Upload bytes for a later push; 200 if the caller had them"}, s.putBlob)
	api.Handle(r, api.Op{Route: "GET /api/items/{pn}/file", Role: api.Viewer, Produces: bytesType,
		Summary: "Download the head, or another of the item's files"}, s.download)
	api.Handle(r, api.Op{Route: "POST /api/files/download", Role: api.Viewer, Produces: tarType,
		Summary: "Download many items' files as one tar, each named by its hash; any that cannot be sent is left out"}, s.downloadMany)
	api.Handle(r, api.Op{Route: "GET /api/items/{pn}/delta", Role: api.Viewer, Produces: deltaType,
		Summary: "Download one of the item's files as its difference from another"}, s.getDelta)
	api.Handle(r, api.Op{Route: "GET /api/items/{pn}/thumbnail", Role: api.Viewer, Produces: "image/png",
		Summary: "Download the picture that FreeCAD saved in a file"}, s.thumbnail)
	api.Handle(r, api.Op{Route: "POST /api/items/{pn}/revisions", Role: api.Editor, Status: http.StatusCreated,
		Accepts: multipartType, MaxBody: api.LargeBody, Summary: "Push a file as a new revision"}, s.pushRevision)
	api.Handle(r, api.Op{Route: "POST /api/import", Role: api.Editor, Accepts: multipartType, MaxBody: api.LargeBody,
		Summary: "Make an item with a first revision of each of many new files"}, s.importFiles)
	api.Handle(r, api.Op{Route: "GET /api/items/{pn}/diff", Role: api.Viewer, Summary: "Say what changed between two FreeCAD files"}, s.diff)
	api.Handle(r, api.Op{Route: "GET /api/items/{pn}/head-moves", Role: api.Viewer,
		Summary: "List who has changed the head, newest first"}, s.listHeadMoves)

	declareFileEvents(r)
	api.Handle(r, api.Op{Route: "POST /api/moves", Role: api.Editor, MaxBody: api.LargeBody,
		Summary: "Move files, and rewrite the links that name them"}, s.move)
	api.Handle(r, api.Op{Route: "GET /api/items/{pn}/moves", Role: api.Viewer,
		Summary: "List the moves that have rewritten the head since one of the item's files"}, s.listMoves)
	api.Write(r, api.Op{Route: "POST /api/retirements", Role: api.Editor, Summary: "Delete items, and keep their history"}, s.retire)
	api.Write(r, api.Op{Route: "POST /api/undeletions", Role: api.Editor, Summary: "Bring retired items back"}, s.undelete)
	api.Handle(r, api.Op{Route: "POST /api/items/{pn}/purge", Role: api.Admin, Status: http.StatusNoContent,
		Summary: "Erase an item for good, with its history and its bytes"}, s.purge)
}

// Routes registers the checkpoint routes.
func (s *Service) Routes(r *api.Router) {
	declareEvents(r)
	api.Handle(r, api.Op{Route: "POST /api/items/{pn}/checkpoint", Role: api.Editor,
		Accepts: multipartType, MaxBody: api.LargeBody, Summary: "Push a file as a checkpoint"}, s.pushCheckpoint)
	api.Handle(r, api.Op{Route: "GET /api/items/{pn}/checkpoint/latest", Role: api.Viewer,
		Summary: "Read the newest announced checkpoint"}, s.latest)
	api.Handle(r, api.Op{Route: "GET /api/items/{pn}/checkpoints", Role: api.Viewer, Summary: "List checkpoints, newest first"}, s.list)
	api.Write(r, api.Op{Route: "DELETE /api/items/{pn}/checkpoints/{id}", Role: api.Viewer, Summary: "Delete one's own checkpoint"}, s.delete)
	api.Handle(r, api.Op{Route: "GET /api/items/{pn}/checkpoints/{id}/conflicts", Role: api.Viewer,
		Summary: "List a kept push's conflicts with the head"}, s.conflicts)
	api.Handle(r, api.Op{Route: "POST /api/items/{pn}/checkpoints/{id}/resolve", Role: api.Editor,
		Summary: "Push one's own kept file again, choosing a side for each conflict"}, s.resolve)
	api.Handle(r, api.Op{Route: "POST /api/items/{pn}/revert", Role: api.Editor, Summary: "Make an earlier file the head"}, s.revert)
	api.Handle(r, api.Op{Route: "POST /api/items/{pn}/breakages/{id}/take-back", Role: api.Editor,
		Summary: "Undo one's own side of a merge that broke something, and keep all else"}, s.takeBack)
}
