// Package freecad holds the tests that have FreeCAD judge the packages below it. Those
// read, compare and merge FreeCAD documents without FreeCAD, and know neither the server
// nor the workstation:
//
//   - document reads and writes a file, and shape the solids stored in it.
//   - release brings a file to the form of another release of FreeCAD.
//   - rules declares which values FreeCAD works out by itself.
//   - change says what a person did, with sketch and sheet for those two kinds of object.
//   - merge combines two people's changes, and words says them as an engineer would.
//   - steps works out how an open document is changed into another file in place.
//   - relink rewrites the links and expressions that name a file that has moved.
//   - graph derives what depends on what, and delta the bytes between two files.
//   - meter bounds the memory and the time of all that.
//
// docs/merging.md has the rules in an engineer's terms.
package freecad
