package change

import (
	"math"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// Edit is an object that was added, removed or edited.
type Edit struct {
	Object string
	within []string // the containers around it, innermost first
	levels []string // at which a lock on the whole level takes it in
}

// EditsBetween returns what a person changed. Colours, visibility and values that
// merely follow from an edit upstream do not count.
func EditsBetween(from, to *document.Document) []Edit {
	var edits []Edit
	seen, passed := map[string]bool{}, map[*document.Object]bool{}
	var parents map[*document.Document]map[string]*document.Object
	for _, c := range Between(from, to) {
		if c.Effect != Edited || seen[c.Object] {
			continue
		}
		seen[c.Object] = true
		if parents == nil {
			parents = map[*document.Document]map[string]*document.Object{from: parentsIn(from), to: parentsIn(to)}
		}
		o, up := c.Was, parents[from]
		if o == nil {
			o, up = c.Now, parents[to]
		}
		e := Edit{Object: strings.Clone(o.Name), levels: levelsOf(o)}
		clear(passed)
		for parent := up[o.Name]; parent != nil && !passed[parent]; parent = up[parent.Name] {
			passed[parent] = true
			o.Meter().Keep(64 + len(parent.Name))
			o.Meter().Step(100)
			if e.within = append(e.within, strings.Clone(parent.Name)); parent.IsBody() {
				e.levels = append(e.levels, "partdesign")
			}
		}
		edits = append(edits, e)
	}
	return edits
}

func parentsIn(d *document.Document) map[string]*document.Object {
	parents, r := map[string]*document.Object{}, document.Resolver{Doc: d}
	for _, o := range d.Objects {
		for _, ref := range r.All(o) {
			// A part lists what is in its folders too; the folder is the nearer.
			if known := parents[ref.Object]; o.Holds(ref) && (known == nil || known.Kind == "App::Part") {
				parents[ref.Object] = o
			}
		}
	}
	return parents
}

// levelsOf returns the levels whose locks take in an object of o's type.
func levelsOf(o *document.Object) []string {
	switch {
	case o.IsSketch():
		return []string{"sketch"}
	case strings.HasPrefix(o.Kind, "PartDesign::"), strings.HasPrefix(o.Kind, "Part::"):
		return []string{"partdesign"}
	case o.Kind == "App::Part", strings.HasPrefix(o.Kind, "App::Link"), strings.HasPrefix(o.Kind, "Assembly::"), o.Prop("JointType") != nil:
		return []string{"assembly"}
	}
	return nil
}

// Uncovered is the distance of a lock that has nothing to do with an edit.
const Uncovered = math.MaxInt

// Distance says how closely a lock covers the edit: 0 for one on the object itself,
// more for one on a container around it, and more still for one on a whole level,
// whose object is "". Of two locks, the closer one has the say.
func (e Edit) Distance(level, object string) int {
	if object == e.Object {
		return 0
	}
	if i := slices.Index(e.within, object); i >= 0 {
		return 2 * (1 + i)
	}
	switch i := slices.Index(e.levels, level); {
	case object != "" || i < 0:
		return Uncovered
	case level == "sketch": // all sketches are less than a body
		return 1
	}
	return 2*len(e.within) + 1
}
