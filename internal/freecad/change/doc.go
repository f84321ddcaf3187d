// Package change works out what a person did between two states of a document.
//
// A file mixes what its author decided with what FreeCAD worked out from that. Every
// difference is the person's, unless the table in package rules shows that it follows
// from something else. Before comparing, the older state is brought to the newer's
// release, and renames and moved rows are applied to it, so that the references
// which FreeCAD rewrote for them are no differences.
package change
