// Package rules declares what is known of FreeCAD's properties: which of them it
// works out by itself, which change together, and what a list or a link means.
//
// All of it stands in one table, by object type and property. The engine knows
// no type of its own accord. A property that no rule names was set by a person:
// its change shows in a diff, counts against a lock, and is kept by a merge or
// is a conflict. So a missing rule costs a needless conflict, and a wrong rule
// loses an edit. The sweep in the parent package holds the table to FreeCAD.
package rules
