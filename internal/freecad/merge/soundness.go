package merge

import (
	"slices"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// noteSoundness gives a result what is needed to tell, after its recompute, what the merge broke.
func (m *merger) noteSoundness(r *Result) {
	r.BrokenBefore = slices.Concat(m.base.Invalid(), m.ours.doc.Invalid(), m.theirs.doc.Invalid())
	for i, s := range m.sides() {
		for _, c := range s.changes {
			if !s.dropped[c] && c.Reshapes() {
				r.reshaped[i] = append(r.reshaped[i], c.Object)
			}
		}
	}
}

// AtRisk returns the objects of the result, as it was written and read again, that the edits of both sides reach.
func (r *Result) AtRisk(written *document.Document) (names []string) {
	flow := document.Flow{}
	flow.Add(written)
	ours, theirs := flow.From(r.reshaped[0]), flow.From(r.reshaped[1])
	for _, o := range written.Objects {
		if ours[o.Name] && theirs[o.Name] {
			names = append(names, o.Name)
		}
	}
	return names
}
