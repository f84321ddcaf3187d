// Package outbox queues writes on disk and delivers them in order, so that work
// goes on while the server is out of reach.
//
// An operation is durable once [Outbox.Add] returns, and leaves the queue only when
// the server has answered it. Its id is its idempotency key, so one that is sent
// again after a crash acts once. Several processes may share an outbox.
//
// Waiting operations on one target coalesce: create then update is one create,
// updates fold into the last, update then delete is a delete, create then delete
// cancel, delete then create is an update that replaces everything, and a newer
// autosave replaces an older. One that may have reached the server is never altered.
//
// Nothing is dropped silently. Past [MaxOps], Add refuses. Past [MaxAge], an
// operation is reported as overdue and still sent. One that the server refuses is
// set aside, with its content, until it is dropped. So is one that fails ten times on a
// server that answers other requests, since it would hold up all that are behind it.
package outbox
