// Package items owns parts and assemblies: their numbers, their files, the head
// and the revisions, and the projects that they are in.
//
// An item is a record, whose permissions decide who sees it. Its row in the
// items table is the lock under which everything about it is decided: sessions,
// head, graph and revisions. Part numbers never change. A revision's bytes never
// change, and a revision is never deleted, unless an admin purges its item.
//
// A retired item has no topics and no links, and no link leads to it. It is found only by its
// part number, and in the list of retired items.
package items
