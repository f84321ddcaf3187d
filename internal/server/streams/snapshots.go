package streams

import (
	"cmp"
	"context"
	"encoding/json"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/payload"
)

const maxViews = 100 // for each stream

// ViewPath is the part of an input that names a snapshot.
type ViewPath struct {
	Path
	View string `path:"view" maxLength:"200"`
}

type snapshot struct {
	Seq   int64           `json:"seq" minimum:"0" doc:"The last event that the state includes."`
	State json.RawMessage `json:"state"`
}

type snapshotInput struct {
	ViewPath
	Body snapshot
}

func errNoSnapshot(p ViewPath) error {
	return problem.NotFound("%s has no snapshot %q", p.Name, p.View)
}

func (handlers) putSnapshot(ctx context.Context, tx pgx.Tx, c *api.Call, in *snapshotInput) (snapshot, error) {
	value, _ := recordrules.Decode(in.Body.State)
	if err := recordrules.CheckValue("state", value); err != nil {
		return snapshot{}, err
	}
	saved := snapshot{in.Body.Seq, recordrules.Encode(value)}
	s, err := open(ctx, tx, c.Caller, in.Name, true)
	switch {
	case err != nil:
		return saved, err
	case saved.Seq > s.LastSeq:
		return saved, problem.Invalid("seq", "is past the stream's last event, %d", s.LastSeq)
	case saved.Seq < s.Compacted:
		return saved, problem.Conflict(problem.CodeCompacted, "the events up to %d are gone, so nothing could resume from %d", s.Compacted, saved.Seq)
	}
	n, err := db.Exec(ctx, tx, `
		INSERT INTO stream_snapshots (stream, view, seq, state)
		SELECT $1, $2, $3, $4::text::jsonb WHERE (SELECT count(*) FROM stream_snapshots WHERE stream = $1 AND view <> $2) < $5
		ON CONFLICT (stream, view) DO UPDATE SET seq = $3, state = excluded.state`, in.Name, in.View, saved.Seq, string(saved.State), maxViews)
	if err != nil || n == 0 {
		return saved, cmp.Or(err, error(problem.Limit("a stream may have %d snapshots; delete one", maxViews)))
	}
	return saved, payload.Refer(ctx, tx, c.Caller, s.RecordID, "view "+in.View, payload.HashesIn(saved.State))
}

func (h handlers) getSnapshot(ctx context.Context, c *api.Call, in *ViewPath) (snapshot, error) {
	if _, err := open(ctx, h.db, c.Caller, in.Name, false); err != nil {
		return snapshot{}, err
	}
	return db.One[snapshot](ctx, h.db, errNoSnapshot(*in), `SELECT seq, state FROM stream_snapshots WHERE stream = $1 AND view = $2`, in.Name, in.View)
}

func (handlers) deleteSnapshot(ctx context.Context, tx pgx.Tx, c *api.Call, in *ViewPath) (none api.None, err error) {
	s, err := open(ctx, tx, c.Caller, in.Name, true)
	if err != nil {
		return none, err
	}
	if n, err := db.Exec(ctx, tx, `DELETE FROM stream_snapshots WHERE stream = $1 AND view = $2`, in.Name, in.View); err != nil || n == 0 {
		return none, cmp.Or(err, errNoSnapshot(*in))
	}
	return none, payload.Refer(ctx, tx, c.Caller, s.RecordID, "view "+in.View, nil)
}

type compacted struct {
	Dropped  int   `json:"dropped"`
	FirstSeq int64 `json:"first_seq"`
}

func (handlers) compact(ctx context.Context, tx pgx.Tx, c *api.Call, in *Path) (out compacted, err error) {
	s, err := open(ctx, tx, c.Caller, in.Name, true)
	if err != nil {
		return out, err
	}
	covered, err := db.Value[int64](ctx, tx, `SELECT greatest(min(seq), $2) FROM stream_snapshots WHERE stream = $1`, in.Name, s.Compacted)
	if err != nil {
		return out, err
	}
	// An event may still be waiting for its position. It is looked for there first,
	// since it only ever moves from there.
	for _, table := range []string{"journal_pending", "journal"} {
		if _, err := tx.Exec(ctx, `DELETE FROM `+table+` WHERE stream = $1 AND seq <= $2`, in.Name, covered); err != nil {
			return out, err
		}
	}
	_, err = tx.Exec(ctx, `
		WITH freed AS (DELETE FROM blob_references WHERE record_id = $3 AND slot LIKE 'event %' AND slot COLLATE "C" <= $4)
		UPDATE streams SET compacted = $2 WHERE name = $1`, in.Name, covered, s.RecordID, eventSlot(covered))
	return compacted{int(covered - s.Compacted), covered + 1}, err
}
