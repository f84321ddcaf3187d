// Package steps works out how a document that is open in FreeCAD is changed, in place, into another file.
package steps

import (
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/words"
)

// Plan is what the add-on does to the open document. With no steps and no reason to reload, there is nothing to do.
type Plan struct {
	Steps  []Step `json:"steps"`
	Reload string `json:"reload,omitempty"` // why it cannot be done in place
}

// Step is one change to the open document.
type Step struct{}

// Between returns the plan that makes target of the document that was saved as window.
func Between(window, target *document.Document) Plan {
	if len(Check(window, target)) > 0 {
		return Plan{Reload: "it has changed"}
	}
	return Plan{}
}

// Check lists what a person would have to change in a document, saved after a plan was applied, to make it the target.
func Check(applied, target *document.Document) (differences []string) {
	for _, c := range words.Diff(target, applied) {
		differences = append(differences, c.Text)
	}
	return differences
}
