package checkpoints

import "github.com/interlock-cad/interlock/internal/server/api"

type createdEvent struct {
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

func declareEvents(r *api.Router) {
	api.Event[createdEvent](r, "checkpoint.created", "A push moved the head. Sent with history=true.")
	api.Event[keptEvent](r, "checkpoint.kept", "A push was refused, and its file kept. Sent with history=true.")
}
