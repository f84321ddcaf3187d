// Package merge combines two edits of a FreeCAD document, without FreeCAD.
//
// First the three files get one release's form, and the same names for things
// (prepare.go). Changes that cannot both stand are conflicts (conflicts.go,
// hazards.go). Otherwise one side's file is the host. The other's changes are applied
// to it as a user would have made them, and those objects are marked as touched:
// without that mark FreeCAD shows the old geometry and says nothing.
//
// Which side is the host, and whose new features come first, is a plan. Every face
// and edge that either side picked must be found again under it (picks.go). The plan
// that leaves least to chance is taken, and if none holds, that too is a conflict: a
// wrong merge that looks right is the worst outcome.
package merge
