// Package blobs keeps bytes, addressed by their SHA-256.
//
// Bytes come first and facts second. An upload is spooled and verified, entered
// in the blobs table, made durable in the [Store], and only then recorded as
// uploaded. Every reference to a blob is a foreign key to that table, so a crash
// at any point leaves at worst an orphan, which [Vault.Sweep] finds by its row.
//
// The sweeper deletes an object while holding its row's lock, and an upload
// touches that row before it writes the object, so the two cannot cross.
package blobs
