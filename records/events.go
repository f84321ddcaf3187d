package records

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/journal"
)

type changeEvent struct {
	ID       string `json:"id"`
	TypeID   string `json:"typeId"`
	Version  int    `json:"version"`
	EntityID string `json:"entityId" doc:"The account that made the change."`
}

func declareEvents(r *api.Router) {
	for _, what := range []string{"created", "updated", "deleted"} {
		api.Event[changeEvent](r, "record."+what, "A record was "+what+".")
	}
}

// Announce tells the listeners on a topic who may read r that it was "created", "updated" or "deleted".
// The event has no content, so that erasing a record leaves none of it in the journal.
func Announce(ctx context.Context, tx pgx.Tx, caller api.Caller, r *recordrules.Record, what, topic string) error {
	readers, _ := access(r)
	return journal.Append(ctx, tx, journal.Entry{
		Stream: journal.Live, Type: "record." + what, Actor: caller.Username, RecordID: r.ID, LastReaders: readers, Topics: []string{topic},
		Data: changeEvent{ID: r.ID, TypeID: r.TypeID, Version: r.Version, EntityID: caller.ID},
	})
}
