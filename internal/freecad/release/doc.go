// Package release converts a document from the form of one FreeCAD release to
// that of another, so that the two can be compared strictly.
//
// It works from a generated catalogue of each type's properties, defaults and
// choices, and from the table of migrations in migrations.go.
//
// Invariants:
//   - The newer document gives form only: which properties an object has, how a
//     value is spelled, and what FreeCAD computes. No value that a person can set
//     is taken from it.
//   - What cannot be converted is left as it is, and so shows as a change.
//   - A converted object loads in a file marked with the newer release. Whatever
//     FreeCAD migrates by a file's version is done here. What it migrates by an
//     object's form may be left to it, where the newer document lacks the object.
//   - No document that is passed in is changed.
package release
