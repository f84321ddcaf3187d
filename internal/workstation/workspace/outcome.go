package workspace

import (
	"errors"
	"fmt"
)

// Action is what was done with a file.
type Action string

// The actions.
const (
	Added     Action = "added"
	Updated   Action = "updated"
	Merged    Action = "merged"
	SetAside  Action = "set aside" // the server's file is in place, and the local change beside it
	Moved     Action = "moved"
	Removed   Action = "removed"
	Left      Action = "left" // as it is, for now
	Failed    Action = "failed"
	Skipped   Action = "skipped"
	New       Action = "new"  // an import would add it
	Lost      Action = "lost" // by the server
	Unchanged Action = "unchanged"
	Pushed    Action = "pushed"
	Released  Action = "released"
	Queued    Action = "queued"
	Refused   Action = "refused"
	Saved     Action = "saved" // to destinations other than the server
)

// Outcome is what happened to one file.
type Outcome struct {
	Path   string   `json:"path"`
	Part   string   `json:"part_number"`
	Action Action   `json:"action"`
	Notes  []string `json:"notes,omitempty"`
}

func (o Outcome) note(action Action, format string, args ...any) Outcome {
	o.Action, o.Notes = action, append(o.Notes, fmt.Sprintf(format, args...))
	return o
}

func (s Staged) outcome(o Outcome, aside string) Outcome {
	switch o.Notes = s.Warnings; {
	case errors.Is(s.conflicts, errOnlyCopy), errors.Is(s.conflicts, errThereFirst): // nobody has edited it
		return o.note(SetAside, "%v; it is kept as %s", s.conflicts, aside)
	case s.conflicts != nil:
		return o.note(SetAside, "your change could not be merged, since %v; it is kept as %s", s.conflicts, aside)
	case s.Merged:
		return o.note(Merged, "your change is still in it; recompute it in FreeCAD, and push")
	case s.local == "":
		o.Action = Added
	case s.Temp != "":
		o.Action = Updated
	}
	return o
}
