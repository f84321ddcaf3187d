package fcstd

import (
	"math"
	"slices"
	"strings"
)

// Edit is an object that was added, removed or edited.
type Edit struct {
	Object string
	within []string // the containers around it, innermost first
	levels []string // at which a lock on the whole level takes it in
}

// EditsBetween returns what a person changed. Colours, visibility and values that
// merely follow from an edit upstream do not count.
func EditsBetween(from, to *Document) []Edit {
	var edits []Edit
	var parents map[*Document]map[string]*object
	for _, c := range changesBetween(from, to) {
		if c.effect != edited || len(edits) > 0 && edits[len(edits)-1].Object == c.object {
			continue
		}
		if parents == nil {
			parents = map[*Document]map[string]*object{from: from.parents(), to: to.parents()}
		}
		o, up := c.was, parents[from]
		if o == nil {
			o, up = c.now, parents[to]
		}
		e := Edit{Object: o.name, levels: levelsOf(o)}
		for parent := up[o.name]; parent != nil && !slices.Contains(e.within, parent.name); parent = up[parent.name] {
			if e.within = append(e.within, parent.name); parent.isBody() {
				e.levels = append(e.levels, "partdesign")
			}
		}
		edits = append(edits, e)
	}
	return edits
}

func (d *Document) parents() map[string]*object {
	parents, r := map[string]*object{}, resolver{doc: d}
	for _, o := range d.objects {
		for _, ref := range r.all(o) {
			// A part lists what is in its folders too; the folder is the nearer.
			if known := parents[ref.object]; o.holds(ref) && (known == nil || known.kind == "App::Part") {
				parents[ref.object] = o
			}
		}
	}
	return parents
}

// levelsOf returns the levels whose locks take in an object of o's type.
func levelsOf(o *object) []string {
	switch {
	case o.isSketch():
		return []string{"sketch"}
	case strings.HasPrefix(o.kind, "PartDesign::"), strings.HasPrefix(o.kind, "Part::"):
		return []string{"partdesign"}
	case o.kind == "App::Part", strings.HasPrefix(o.kind, "App::Link"), strings.HasPrefix(o.kind, "Assembly::"), o.prop("JointType") != nil:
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
