// Package streams serves clients' event logs, which share the journal with the
// server's own events.
//
// A stream is a record, made by the first append to it, and private to that writer
// until its permissions say otherwise. Appends take turns on the stream's row, so
// seq has no gaps; it lives in that row, so it never goes back after a compaction.
// The server's streams begin with $. Admins may read them, and nobody may write.
package streams
