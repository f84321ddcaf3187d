package records

import (
	"context"
	"net/http"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/payload"
)

// Watcher runs change, which alters the record with the given id, and acts on
// the difference that it makes, in the same transaction.
type Watcher func(ctx context.Context, tx pgx.Tx, id string, change func() error) error

// Config sets up a Service.
type Config struct {
	Vault              *blobs.Vault
	Payloads           *payload.Service
	MaxAttachmentBytes int64
	Timezone           string // an IANA name, which clients are told; UTC if empty

	// WatchItem wraps every write of an item's record.
	WatchItem Watcher
	// IndexItem follows such a write, and may refuse it.
	IndexItem func(ctx context.Context, tx pgx.Tx, caller api.Caller, r *recordrules.Record) error
	// CheckProject, if set, may refuse the content of a project's record.
	CheckProject func(content map[string]any) error
}

// Service serves the record routes, which are modelled on the Haverstack Stack specification 1.0.
type Service struct {
	db  db.Querier
	cfg Config
}

// New returns a Service.
func New(q db.Querier, cfg Config) *Service { return &Service{q, cfg} }

// Routes registers the routes for types, records and attachments.
func (s *Service) Routes(r *api.Router) {
	declareEvents(r)
	read := func(route, summary string) api.Op { return api.Op{Route: route, Role: api.Viewer, Summary: summary} }
	write := func(route string, status int, summary string) api.Op {
		return api.Op{Route: route, Role: api.Editor, Status: status, MaxBody: payload.MaxBody, Trees: true, Summary: summary}
	}
	admin := func(op api.Op) api.Op { op.Role = api.Admin; return op }
	guest := func(op api.Op) api.Op { op.Guests = true; return op }
	bytes := func(op api.Op) api.Op { op.Produces = "*/*"; return op }
	mayDrop := func(op api.Op) api.Op { op.OrStatus = []int{http.StatusAccepted}; return op }
	p := s.cfg.Payloads

	api.Handle(r, api.Op{Route: "GET /.well-known/stack", Summary: "Describe the record store"}, s.discover)
	api.Handle(r, read("GET /entity", "Read the owner's entity record"), s.getOwner)
	payload.Write(r, p, admin(write("PATCH /entity", 0, "Patch the owner's entity record")), s.patchOwner)

	api.Handle(r, read("GET /types", "List types"), s.listTypes)
	api.Handle(r, read("GET /types/{id}", "Read a type"), s.getType)
	api.Write(r, api.Op{Route: "POST /types", Role: api.Editor, Status: http.StatusCreated, Trees: true, Summary: "Register a type"}, s.saveType)
	payload.Write(r, p, write("POST /types/{id}/migrate", 0, "Rewrite a batch of a base id's records at its newest version"), s.migrate)

	payload.Write(r, p, mayDrop(write("POST /records", http.StatusCreated, "Create a record; 202 if the payload limits drop it")), s.create)
	api.Handle(r, read("GET /records", "Query records; as application/x-ndjson, all of them"), s.list)
	api.Handle(r, read("POST /records/query", "Query records; as application/x-ndjson, all of them"), s.query)
	payload.Write(r, p, api.Op{Route: "POST /records/import", Role: api.Admin, MaxBody: payload.MaxBody,
		Summary: "Store a record of another store as it is, with its history"}, s.importRecord)
	payload.Write(r, p, admin(write("POST /records/offload", 0, "Move the inline data URLs of a batch of records out to blobs")), s.offload)
	api.Handle(r, guest(read("GET /records/{id}", "Read a record")), s.get)
	payload.Write(r, p, write("PATCH /records/{id}", 0, "Merge-patch a record's content"), s.patch)
	payload.Write(r, p, write("PUT /records/{id}", 0, "Replace a record's content, at any version of its type"), s.replace)
	payload.Write(r, p, write("DELETE /records/{id}", 0, "Hide a record, or erase it"), s.delete)
	payload.Write(r, p, mayDrop(write("POST /records/{id}/recreate", 0, "Create a record in the place of any that has its id")), s.recreate)
	payload.Write(r, p, write("POST /records/{id}/undelete", 0, "Bring a hidden record back"), s.undelete)

	api.Handle(r, read("GET /records/{id}/versions", "List a record's earlier versions, newest first"), s.listVersions)
	api.Handle(r, read("GET /records/{id}/versions/{v}", "Read one version"), s.getVersion)
	payload.Write(r, p, write("POST /records/{id}/restore/{v}", 0, "Make a new version with an old one's content"), s.restore)

	api.Handle(r, read("GET /records/{id}/permissions", "Read a record's grants"), s.getPermissions)
	payload.Write(r, p, write("PUT /records/{id}/permissions", 0, "Replace a record's grants"), s.putPermissions)
	api.Handle(r, read("GET /records/{id}/associations", "List a record's associations"), s.listAssociations)
	payload.Write(r, p, write("POST /records/{id}/associations", 0, "Add an association"), s.associate)
	payload.Write(r, p, write("DELETE /records/{id}/associations", 0, "Remove an association"), s.dissociate)

	api.Handle(r, api.Op{Route: "POST /attachments", Role: api.Editor, Status: http.StatusCreated, Accepts: "*/*", Summary: "Upload a file"}, s.upload)
	api.Handle(r, guest(bytes(read("GET /attachments/{fileId}", "Download a file"))), s.download)
	api.Handle(r, guest(bytes(read("HEAD /attachments/{fileId}", "Read a file's type, name and size"))), s.download)
	api.Write(r, write("DELETE /attachments/{fileId}", 0, "Delete a file that nothing refers to"), s.deleteAttachment)
}
