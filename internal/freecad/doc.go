// Package freecad reads, compares and merges FreeCAD documents, without FreeCAD.
//
// A document is a zip. Its Document.xml lists objects and their properties, and
// names the other entries. Opening a document in FreeCAD can run Python, so this
// package reads only the zip and the XML; a workstation recomputes afterwards.
//
// A file mixes what its author decided with what FreeCAD worked out from that.
// Everything here rests on telling the two apart (changes.go). A merge then takes
// one side's file as the host, applies the other's decisions to it as a user
// would have, and marks those objects as touched: without that mark FreeCAD shows
// the old geometry and says nothing.
//
// A wrong merge that looks right is the worst outcome, so whatever is unsure is a
// conflict. docs/merging.md has the rules in an engineer's terms.
//
// A Document is never changed once read, and may be shared between goroutines.
package freecad
