// Package shape reads the shapes that FreeCAD stores, in OpenCASCADE's text and
// binary BREP formats, and tells which face, edge or vertex of one shape is which
// of another.
//
// Invariants:
//   - Elements have FreeCAD's numbers, and coordinates with the shape's placement applied.
//   - Doubt gives the answer that stops a merge: not found, not alike, not the same, a larger box.
//   - Lines, conics, planes, cylinders, cones, spheres and tori are recognised whatever
//     their parameters. Splines are compared by their definitions.
//   - Triangulations and tolerances are not geometry. Nothing is known about an
//     element that is only a mesh, so it matches no other and its box is unbounded.
//   - A Shape may be used from several goroutines.
//
// The limits on input and on work are in limits.go.
package shape
