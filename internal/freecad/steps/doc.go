// Package steps works out how a document that is open in FreeCAD is changed, in place,
// into another file, and checks afterwards that it was. The add-on's apply.py takes the steps.
//
// The result to reach is what opening the target and recomputing it would give. The target
// may be a merge, whose stored shapes are stale, and it may come from another session or
// an older release.
//
// Invariants:
//   - Only what differs is set, and what a recompute works out is left to it.
//   - No lasting name of a face or edge is carried over, since it indexes a table of the
//     target's own. A pick goes by its number, once the shape that it is numbered in is there.
//   - Where that number cannot be told from the two files, the add-on opens the target
//     beside the document, and takes the number from there.
//   - A merge holds no result to compare with, so the add-on compares with it opened and recomputed.
//   - An object comes out with the target's name, and with its id modulo [change.IDStep].
//   - The check does not rely on the plan. In doubt it reports a difference.
package steps
