package merge

import (
	"fmt"
	"slices"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/rules"
	"github.com/interlock-cad/interlock/internal/freecad/words"
)

// idleEdits warns of each edit that is kept, but has no effect beside the other side's.
func (b *builder) idleEdits() (warnings []string) {
	for _, s := range b.sides() {
		for _, c := range s.changes {
			o := b.current(c.Object)
			if c.Effect != change.Edited || c.Whole() || s.dropped[c] || o == nil {
				continue
			}
			by := rules.IdleBy(o, c.Unit)
			if by == "" || rules.IdleBy(c.Now, c.Unit) != "" {
				continue
			}
			if rival := s.other.kept(change.Key{Object: c.Object, Unit: change.UnitOf(o, by)}); rival != nil {
				warnings = append(warnings, fmt.Sprintf("%s is kept from %s but has no effect, because of %s from %s", words.Edits(c), s.name, words.Edits(rival), s.other.name))
			}
		}
	}
	return warnings
}

// drifts warns of the parts that solving moved on both sides, within the freedom of their joints.
func (m *merger) drifts() []string {
	var labels []string
	for _, c := range m.ours.changes {
		if c.Drifted && !m.ours.dropped[c] && bothDrifted(c, m.theirs.kept(c.Key)) && !m.ours.agrees(c) {
			labels = append(labels, c.Now.Label())
		}
	}
	if labels == nil {
		return nil
	}
	slices.Sort(labels)
	return []string{fmt.Sprintf("both sides edited joints, and %s moved a little on both: solve the assembly, and check where they come to rest", words.Abridge(labels, ", "))}
}

func bothDrifted(a, b *change.Change) bool { return a.Drifted && b != nil && b.Drifted }
