package items

import "time"

// Breakage is a merge after which features that were sound on both sides no longer recompute.
type Breakage struct {
	ID          string    `json:"id"`
	Features    []Feature `json:"features" doc:"Those that are still broken."`
	Users       []string  `json:"users" doc:"The authors of its sides. Each may take theirs back."`
	TakenBackBy []string  `json:"taken_back_by"`
	MergedAt    time.Time `json:"merged_at"`
}

// Feature is an object of a FreeCAD document.
type Feature struct {
	Name  string `json:"name"`
	Label string `json:"label"`
}
