package journal

import (
	"context"
	"encoding/json"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/server/db"
)

// The server's streams.
const (
	Audit   = "$audit"   // what people did; kept for good
	Live    = "$live"    // what follows from that; dropped after the retention time
	Control = "$control" // tells listeners to look up their rights and topics again
)

// Everything is the topic of a listener that views every item.
const Everything = "*"

// Records is the topic of changes to records, which every listener has.
const Records = "records"

// History is the topic of pushes and revisions, for listeners that ask for it.
const History = "history"

// StreamTopic addresses those who follow a stream, or with "" the whole journal.
// Every event has both without saying so.
func StreamTopic(name string) string { return "stream:" + name }

// WorkstationTopic addresses one workstation's listeners.
func WorkstationTopic(id string) string { return "workstation:" + id }

// AccountTopic addresses one account's listeners.
func AccountTopic(id string) string { return "account:" + id }

// Entry is an event to append.
type Entry struct {
	Stream      string
	Type        string
	Actor       string   // a username; empty for the server itself
	RecordID    string   // if set, only this record's readers hear the event
	LastReaders []string // or these, once the record has been erased
	Topics      []string
	Data        any
}

// Append writes an event as part of the change in tx.
func Append(ctx context.Context, tx pgx.Tx, e Entry) error {
	_, err := tx.Exec(ctx, `
		INSERT INTO journal_pending (stream, type, actor, record_id, readers, topics, data)
		VALUES ($1, $2, $3, $4, $7, coalesce($5::text[], '{}'), coalesce($6::jsonb, '{}'))`,
		e.Stream, e.Type, db.Null(e.Actor), db.Null(e.RecordID), e.Topics, e.Data, e.LastReaders)
	return err
}

// Record writes an audit entry that no listener is told of.
func Record(ctx context.Context, tx pgx.Tx, actor, action, recordID string, detail any) error {
	return Append(ctx, tx, Entry{Stream: Audit, Type: action, Actor: actor, RecordID: recordID, Data: detail})
}

// RecordHistory is Record for an entry that an item's readers may hear of.
func RecordHistory(ctx context.Context, tx pgx.Tx, actor, action, itemID string, detail any) error {
	return Append(ctx, tx, Entry{Stream: Audit, Type: action, Actor: actor, RecordID: itemID, Topics: []string{History}, Data: detail})
}

// Recheck has a topic's listeners look up their token, rights and subscriptions again.
func Recheck(ctx context.Context, tx pgx.Tx, topic string) error {
	return Append(ctx, tx, Entry{Stream: Control, Type: "stream.recheck", Topics: []string{topic}})
}

// Envelope is an event as readers of streams see it.
type Envelope struct {
	Stream   string          `json:"stream"`
	Seq      int64           `json:"seq"`
	Position int64           `json:"position"`
	Type     string          `json:"type"`
	At       time.Time       `json:"at"`
	Data     json.RawMessage `json:"data"`
}

// Event is a published entry.
type Event struct {
	Envelope
	Topics  []string
	Readers []string // the principals that may hear it, as of now; nil for all
}

// MaxInline is the size from which [Read] leaves an event's data out, for [Data] to fetch.
// So a large event delays nobody who does not listen to it, and waits in no queue.
const MaxInline = 64 << 10

// Read returns up to limit events with positions in (after, through], in order, and
// whether there may be more. With topics, it returns only the events addressed to one of them.
func Read(ctx context.Context, q db.Querier, after, through int64, topics []string, limit int) (events []Event, more bool, err error) {
	events, more, err = db.Some[Event](ctx, q, `
		SELECT stream, seq, position, type, at, CASE WHEN pg_column_size(data) < $5 THEN left(data::text, $5) END, all_topics,
		       CASE WHEN record_id IS NOT NULL THEN coalesce((SELECT r.readers FROM records r WHERE id = record_id), readers, '{}') END
		FROM journal, LATERAL (SELECT topics || ARRAY['stream:', 'stream:' || stream] AS all_topics) t
		WHERE position > $1 AND position <= $2 AND ($3::text[] IS NULL OR all_topics && $3)
		ORDER BY position LIMIT $4`, after, through, topics, limit, MaxInline)
	for i := range events {
		if len(events[i].Data) >= MaxInline {
			events[i].Data = nil
		}
	}
	return events, more || len(events) == limit, err
}

// Data returns the data of the event at a position, or nil if that has been dropped.
func Data(ctx context.Context, q db.Querier, position int64) (json.RawMessage, error) {
	return db.Value[[]byte](ctx, q, `SELECT (SELECT data::text FROM journal WHERE position = $1)`, position)
}

// Bounds are the positions between which a listener can resume.
type Bounds struct {
	Horizon int64 // events up to here may have been dropped
	Head    int64 // the last position given out
}

// ReadBounds returns the journal's present bounds.
func ReadBounds(ctx context.Context, q db.Querier) (Bounds, error) {
	return db.One[Bounds](ctx, q, pgx.ErrNoRows, `SELECT horizon, head FROM journal_bounds`)
}

// Trim drops up to batch events older than retention, sparing the audit trail.
func Trim(ctx context.Context, tx pgx.Tx, retention time.Duration, batch int) (int, error) {
	// Events age in order of position, so only the oldest few need a look.
	return db.Value[int](ctx, tx, `
		WITH dropped AS (
			DELETE FROM journal WHERE at < now() - $1::interval AND position IN (
				SELECT position FROM unnest($3::text[]) name,
				LATERAL (SELECT position FROM journal WHERE stream = name ORDER BY seq LIMIT $2) oldest)
			RETURNING position, stream, seq
		), counted AS (
			UPDATE streams SET compacted = (SELECT max(seq) FROM dropped WHERE stream = name) WHERE name IN (SELECT stream FROM dropped)
		), moved AS (
			UPDATE journal_bounds SET horizon = greatest(horizon, (SELECT max(position) FROM dropped))
			WHERE EXISTS (SELECT FROM dropped)
		)
		SELECT count(*) FROM dropped`, retention, batch, []string{Live, Control})
}
