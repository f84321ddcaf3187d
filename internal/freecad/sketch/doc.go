// Package sketch compares two states of one sketch, and merges two edits of it.
//
// A sketch's geometry, constraints and external links refer to each other by
// position, and deleting one renumbers the rest. So two states are first
// aligned, which says what in one is what in the other. The constraints are then
// read as equations, which say whether a coordinate was free to be dragged, and
// whether two sides' constraints can hold together.
//
// Invariants:
//   - A change is a person's unless it is shown to follow from another.
//   - An equation counts as known only if the saved coordinates satisfy it. What
//     is not known never makes a coordinate determined, or a merge allowed.
//   - A merge keeps the order and the ids of ours' geometry.
//   - Where its equations are known, a merged sketch is already solved, so
//     FreeCAD has no other solution to fall into.
//   - Work is linear in the size of the sketch, but for the steps that maxCells,
//     maxUnknowns, maxProfile and maxRounds bound.
package sketch

const (
	// maxCells bounds the table that aligns geometry: the curves from the first
	// that changed, in one state times the other. Past it, curves pair by position.
	maxCells = 1 << 20
	// maxUnknowns is the most coordinates, tied together by constraints, that are
	// analysed. More are treated as geometry of an unknown kind is.
	maxUnknowns = 400
	// maxProfile is the most curves among which crossings are looked for.
	maxProfile = 2000
	// maxRounds is how often clashes are settled and the merge is tried again,
	// before the winner's sketch is taken whole.
	maxRounds = 16
)

// tolerance is how far solving a sketch again may move it, in millimetres.
const tolerance = 1e-6
