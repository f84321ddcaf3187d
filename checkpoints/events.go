package checkpoints

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/internal/server/journal"
)

type createdEvent struct {
	PartNumber   string `json:"part_number" required:"false"`
	CheckpointID string `json:"checkpoint_id"`
	Context      string `json:"context"`
	FileHash     string `json:"file_hash" doc:"Of the file as it was pushed."`
	Merged       bool   `json:"merged"`
}

type keptEvent struct {
	CheckpointID string `json:"checkpoint_id"`
	Context      string `json:"context"`
	FileHash     string `json:"file_hash"`
	Refusal      string `json:"refusal" doc:"The code of the error that the push got."`
}

type movedEvent struct {
	items.Subject
	From     string `json:"from"`
	To       string `json:"to"`
	FileHash string `json:"file_hash" doc:"Of the head, which is another if its links were rewritten."`
}

type relinkedEvent struct {
	items.Subject
	FileHash string            `json:"file_hash" doc:"Of the new head."`
	Paths    map[string]string `json:"paths" doc:"The new path for the old one of each part that moved."`
}

type revertedEvent struct {
	items.Subject
	User     string     `json:"user" required:"false"`
	Revision int        `json:"revision,omitempty" doc:"If it went back to one."`
	MadeBy   string     `json:"made_by,omitempty" doc:"Whose change first left the state that it went back to, if that was ever the head."`
	MadeAt   *time.Time `json:"made_at,omitempty" doc:"And when."`
	FileHash string     `json:"file_hash" doc:"Of the new head."`
	Replaced string     `json:"replaced_hash"`
}

type recomputedEvent struct {
	items.Subject
	FileHash string `json:"file_hash" doc:"Of the new head."`
	Replaced string `json:"replaced_hash"`
}

type brokenEvent struct {
	items.Subject
	Breakage items.Breakage `json:"breakage"`
}

type mendedEvent struct {
	items.Subject
	ID string `json:"breakage_id"`
}

type takenBackEvent struct {
	items.Subject
	ID       string `json:"breakage_id"`
	User     string `json:"user"`
	FileHash string `json:"file_hash" doc:"Of the new head."`
	Replaced string `json:"replaced_hash"`
}

type namedEvent struct {
	items.Subject
	Filename string `json:"filename"`
}

type purgedEvent struct {
	items.Subject
	PartKey  string `json:"part_key" doc:"The part number without regard to letter case."`
	Filename string `json:"filename"`
}

// tell writes an audit entry that the item's viewers hear too.
func tell(ctx context.Context, tx pgx.Tx, caller api.Caller, item items.Ref, event string, data any) error {
	return items.TellViewers(ctx, tx, item.ID, journal.Entry{
		Stream: journal.Audit, Type: event, Actor: caller.Username, Topics: []string{journal.History}, Data: data,
	})
}

func declareFileEvents(r *api.Router) {
	api.Event[movedEvent](r, "item.moved", "An item's file has another path.")
	api.Event[relinkedEvent](r, "item.relinked", "An assembly's links were rewritten, since parts of it moved.")
	api.Event[brokenEvent](r, "item.broken", "A merge broke features that were sound on both sides, or fewer are still broken. Its authors hear this too.")
	api.Event[mendedEvent](r, "item.mended", "All that a merge broke is sound again, or gone.")
	api.Event[namedEvent](r, "item.retired", "An item was deleted, and can be brought back.")
	api.Event[namedEvent](r, "item.undeleted", "A retired item was brought back.")
	api.Event[purgedEvent](r, "item.purged", "An item was erased for good.")
}

func declareEvents(r *api.Router) {
	api.Event[revertedEvent](r, "item.reverted", "An earlier file was made the head.")
	api.Event[recomputedEvent](r, "item.recomputed", "A merged head was replaced by the same design with its shapes recomputed.")
	api.Event[takenBackEvent](r, "item.taken_back", "An author took back their side of a merge that broke something.")
	api.Event[createdEvent](r, "checkpoint.created", "A push moved the head. Sent with history=true.")
	api.Event[keptEvent](r, "checkpoint.kept", "A push was refused, and its file kept. Sent with history=true.")
}
