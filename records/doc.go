// Package records is the general store: typed JSON documents with an author,
// permissions and a history. Items, projects, accounts and groups are records,
// so there is one permission check and one history for all of them.
//
// Invariants:
//
//   - A record's version rises with each write, and the state that a write
//     replaces is kept.
//   - The author and admins may always read and write; anyone else needs a grant.
//   - A record that the caller may not read is indistinguishable from a missing one.
//
// Grants are stored a second time as two lists of principals, so that any query
// can check access with one array overlap.
package records
