package server

import "github.com/interlock-cad/interlock/internal/server/api"

type (
	recheckEvent struct{}
	resetEvent   struct {
		Message string `json:"message"`
	}
)

// declareStreamEvents declares the events that are about the stream itself.
func declareStreamEvents(r *api.Router) {
	api.Event[recheckEvent](r, "stream.recheck", "The caller's rights or subscriptions have changed. Sent with rechecks=true.")
	api.Event[resetEvent](r, "stream.reset", "The events asked for are gone: fetch the state again.")
}
