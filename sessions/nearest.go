package sessions

import (
	"fmt"

	"github.com/agnivade/levenshtein"

	"github.com/interlock-cad/interlock/internal/text"
)

// maxCompared bounds the features of a graph among which the nearest name is looked for.
const maxCompared = 2000

// feature is a node of a graph. People see its label, and a lock needs its key.
type feature struct{ Key, Label string }

// unknownObject warns that a name is that of no feature, and offers the nearest.
func unknownObject(name string, features []feature) string {
	distance := func(other string) int {
		return levenshtein.ComputeDistance(fmt.Sprintf("%.40s", text.Key(name)), fmt.Sprintf("%.40s", text.Key(other)))
	}
	var nearest feature
	least := -1
	for _, f := range features {
		d := distance(f.Key)
		if f.Label != "" {
			d = min(d, distance(f.Label))
		}
		if least < 0 || d < least {
			nearest, least = f, d
		}
	}
	warning := fmt.Sprintf("the file has no object %q, so this lock protects nothing that is in it yet; the nearest is %q", name, nearest.Key)
	if nearest.Label != "" && nearest.Label != nearest.Key {
		warning += fmt.Sprintf(", labelled %q", nearest.Label)
	}
	return warning
}
