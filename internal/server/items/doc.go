// Package items owns parts and assemblies: their numbers, their files, the head
// and the revisions, and the projects that they are in.
//
// An item is a record, whose permissions decide who sees it. Its row in the
// items table is the lock under which everything about it is decided: sessions,
// head, graph and revisions. Part numbers never change. A revision's bytes never
// change, and a revision is never deleted.
package items
