package checkpoints

import (
	"github.com/interlock-cad/interlock/internal/problem"
)

const (
	manual   = "manual"
	autosave = "autosave"
)

// effect is what a push does besides moving the head.
type effect struct {
	announces bool   // it tells the subscribers on "latest"
	releases  string // it ends the named session, if that is of this level
}

var effects = map[string]effect{
	"sketch_close":   {releases: "sketch"},
	"body_close":     {announces: true, releases: "partdesign"},
	"assembly_close": {announces: true, releases: "assembly"},
	manual:           {announces: true},
	autosave:         {},
}

// situation is all that decides whether a push is accepted.
type situation struct {
	file, base, head string // hashes; base and head may be empty
	autosave         bool
	sessionLost      bool
	requireBase      bool
}

// refusal returns why the push must be kept aside, or nil.
func (s situation) refusal() *problem.Error {
	switch {
	case s.sessionLost:
		return problem.Conflict("session_lost", "the session has expired, or was released or forced free; lock again, then push again")
	case s.autosave, s.base == s.head, s.file == s.head:
		return nil
	case s.base != "":
		return problem.Conflict("stale_base", "the head is no longer the file that this one was edited from, "+
			"and the two cannot be merged; pull, redo the edit and push again")
	case s.requireBase:
		return problem.Conflict("stale_base", "this server needs base_hash, the hash of the file that this one was edited from")
	}
	return nil
}
