// Package records is the general store: typed JSON documents with an author,
// permissions, associations and a history. Items, projects, accounts, groups,
// streams and key-value namespaces are records, so there is one permission check,
// one history and one search for all of them.
//
// Invariants:
//
//   - Content is of its type. A version rises with each write, and the state that
//     a write replaces is kept.
//   - The author and admins may always read and write; anyone else needs a grant.
//   - A record that the caller may not read is indistinguishable from a missing one.
//   - The product's own records cannot be deleted or renamed here.
//   - An erased record's id is never used again, since a grant may still name it.
//
// Grants are stored a second time as two lists of principals, so that any query
// can check access with one array overlap. The rules that need no database are in
// internal/recordrules.
package records
