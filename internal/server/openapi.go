package server

import (
	"time"

	"github.com/interlock-cad/interlock/internal/freecad/merge"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/sessions"
)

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

// errorMembers is all that an error may have beside its code and message.
type errorMembers struct {
	Field string `json:"field" doc:"With invalid_value."`

	Holder        sessions.Holder `json:"holder" doc:"With hard_interference and locked_by_other: who is in the way."`
	ReservedUntil time.Time       `json:"reserved_until" doc:"With hard_interference, while the lock is reserved after a handoff."`
	Object        string          `json:"object" doc:"With locked_by_other: what the push changes."`

	CheckpointID   string           `json:"checkpoint_id" doc:"Where a refused push is kept."`
	HeadHash       *string          `json:"head_hash" doc:"Of the head that a push has met; null if there is none."`
	Warnings       []string         `json:"warnings" doc:"About the file of a kept push."`
	Conflicts      []merge.Conflict `json:"conflicts" doc:"With merge_conflict."`
	Project        string           `json:"project" doc:"With newer_release."`
	ProjectRelease string           `json:"project_release" doc:"With newer_release."`
	FileRelease    string           `json:"file_release" doc:"With newer_release."`

	Version  int     `json:"version" doc:"With precondition_failed: the record's."`
	ETag     *string `json:"etag" doc:"With precondition_failed: the value's; null if there is none."`
	Expected int64   `json:"expected" doc:"With wrong_seq."`
	Actual   int64   `json:"actual" doc:"With wrong_seq."`
	Bytes    int64   `json:"bytes" doc:"With too_large, for a payload."`
	MaxBytes int64   `json:"max_bytes" doc:"With too_large, for a payload."`
}
