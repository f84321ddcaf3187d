// Package document reads and writes FreeCAD files.
//
// A document is a zip. Its Document.xml lists objects and their properties, and
// names the other entries. Opening a document in FreeCAD can run Python, so this
// package reads only the zip and the XML; a workstation recomputes afterwards.
//
// A Document is never changed once read, and may be shared between goroutines,
// unless it was read with a meter.
// Methods whose names begin with With return changed copies.
package document
