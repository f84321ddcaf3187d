// Package sheet follows a spreadsheet's rows and columns as they move.
//
// A file records cells by address, and not that a row was inserted. [Align] works
// that out from the cells, and [Layouts] gives the three states of a merge common
// addresses, after which cells compare one by one. Where cells seem to have moved
// and no whole rows or columns explain it, they are reported as displaced, and
// nothing is assumed.
package sheet
