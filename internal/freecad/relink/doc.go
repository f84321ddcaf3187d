// Package relink rewrites a FreeCAD document for files that have moved, itself among them.
//
// A document names another file in three ways. An XLink has its path, relative to the document's own
// folder. An expression or a cell has its name (lid#Box) or its label (<<lid>>#Box), and FreeCAD takes
// both from the file's name whenever it opens it. A DocMap, beside the expression, ties those to an XLink.
//
//   - A document that names no moved file keeps its bytes. The label that it stores for itself, which
//     FreeCAD does not read, follows only if something else changes.
//   - No object is marked for a recompute, and no other entry of the file changes.
//   - A link by an absolute path is left alone: nothing says that it leads into the folder.
package relink
