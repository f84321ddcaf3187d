// Package journal is the ordered log of everything that happens. Event streams
// and the audit trail are readers of it.
//
// A change appends its events in its own transaction, unnumbered. [Publish]
// later gives committed events their positions, one batch at a time. So:
//
//   - an event exists if and only if its change committed;
//   - positions become visible in order, and a reader that follows
//     "position > last" misses nothing;
//   - nobody waits for a transaction that is still open;
//   - no write transaction sends a NOTIFY, which would serialize commits.
//
// A statement that commits by itself may number its own events, on the same terms: see
// take_positions in journal.sql.
//
// An event names its audience as topics. A listener hears an event when it
// shares a topic with it and may read the record that the event is about.
package journal
