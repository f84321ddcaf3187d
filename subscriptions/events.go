package subscriptions

import "github.com/interlock-cad/interlock/internal/server/api"

type scopeChange struct {
	ItemID     string `json:"item_id"`
	PartNumber string `json:"part_number"`
	Change     string `json:"change" enum:"added,removed"`
}

type syncRequired struct {
	Count int `json:"count" doc:"How many events this one stands for."`
}

func declareEvents(r *api.Router) {
	api.Event[Entry](r, "subscription.revision", "The workstation should now hold this revision.")
	api.Event[Entry](r, "subscription.checkpoint", "The workstation should now hold this checkpoint.")
	api.Event[scopeChange](r, "subscription.update", "An item entered or left the workstation's scope.")
	api.Event[syncRequired](r, "subscription.sync_required", "Subscription events came in a burst: ask for the diff.")
}
