// Package blobs keeps bytes, addressed by their SHA-256.
//
// Bytes come first and facts second. An upload is spooled and verified, entered
// in the blobs table, made durable in the [Store], and only then recorded as
// uploaded. Every reference to a blob is a foreign key to that table, so a crash
// at any point leaves at worst an orphan, which [Vault.Sweep] finds by its row.
//
// The sweeper deletes an object while holding its row's lock, and an upload
// touches that row before it writes the object, so the two cannot cross.
//
// Only the database that owns a store deletes from it, since a copy does not know
// what the original has come to need. The store's owner file names that database,
// which rules out a copy made from a backup or a dump. It also has a token that
// the owner keeps replacing, which rules out a copy of the database's files. In
// any doubt nobody is the owner, and that costs only room.
package blobs
