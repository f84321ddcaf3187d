package items

import "github.com/interlock-cad/interlock/internal/server/api"

// Subject is the part of an event's data that names its item. [TellViewers] fills it in.
type Subject struct {
	ItemID     string `json:"item_id"`
	PartNumber string `json:"part_number"`
}

type revisionCreated struct {
	PartNumber string `json:"part_number" required:"false"`
	Revision   int    `json:"revision"`
	Status     string `json:"status"`
	FileHash   string `json:"file_hash"`
	Comment    string `json:"comment"`
}

type statusChanged struct {
	Revision int    `json:"revision"`
	From     string `json:"from" doc:"The status before."`
	Status   string `json:"status"`
}

func declareEvents(r *api.Router) {
	api.Event[revisionCreated](r, "revision.created", "A revision was committed. Sent with history=true.")
	api.Event[statusChanged](r, "revision.status_changed", "A revision has another status. Sent with history=true.")
}
