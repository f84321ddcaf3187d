package subscriptions

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/text"
)

type holding struct {
	PartNumber   string `json:"part_number" minLength:"1" maxLength:"200"`
	Revision     int32  `json:"revision" required:"false" minimum:"0"`
	Hash         string `json:"file_hash" minLength:"1"`
	IsCheckpoint bool   `json:"is_checkpoint" required:"false"`
	Filename     string `json:"filename,omitempty" maxLength:"4000" doc:"With a token, the diff then also lists the file once it has another name."`
}

type state struct {
	WorkstationID string    `json:"workstation_id"`
	Items         []holding `json:"items" maxItems:"250000"`
	Removed       []string  `json:"removed,omitempty" maxItems:"250000" doc:"Part numbers that it no longer holds."`
	Token         string    `json:"token,omitempty" maxLength:"100" doc:"A name for what it now holds, which the diff gives back."`
	After         string    `json:"after,omitempty" maxLength:"100" doc:"The token of what an ack changes. If the server has another, it keeps none."`
}

type stateInput struct{ Body state }

type receipt struct {
	Recorded int `json:"recorded"`
}

func (s *Service) report(ctx context.Context, tx pgx.Tx, c *api.Call, in *stateInput) (receipt, error) {
	return record(ctx, tx, c.Caller, in.Body, true)
}

func (s *Service) ack(ctx context.Context, tx pgx.Tx, c *api.Call, in *stateInput) (receipt, error) {
	r, err := record(ctx, tx, c.Caller, in.Body, false)
	if err == nil {
		_, err = tx.Exec(ctx, `UPDATE workstations SET last_sync_at = now() WHERE id = $1`, in.Body.WorkstationID)
	}
	return r, err
}

// record stores what a workstation holds; if whole, that is all it holds.
func record(ctx context.Context, tx pgx.Tx, caller api.Caller, st state, whole bool) (r receipt, err error) {
	n := len(st.Items)
	keys, numbers, hashes, names := make([]string, n), make([]string, n), make([]string, n), make([]*string, n)
	revisions, checkpoints, listed := make([]int32, n), make([]bool, n), make(map[string]bool, n)
	for i, h := range st.Items {
		keys[i], numbers[i] = text.Key(h.PartNumber), text.Clean(h.PartNumber)
		revisions[i], checkpoints[i] = h.Revision, h.IsCheckpoint
		if st.Token != "" {
			names[i] = db.Null(h.Filename)
		}
		if hashes[i], err = blobs.ParseHash(fmt.Sprintf("items[%d].file_hash", i), h.Hash); err != nil {
			return r, err
		}
		if listed[keys[i]] {
			return r, problem.Invalid(fmt.Sprintf("items[%d].part_number", i), "%q is listed twice", h.PartNumber)
		}
		listed[keys[i]] = true
	}
	var removed []string
	for _, partNumber := range st.Removed {
		removed = append(removed, text.Key(partNumber))
	}

	if _, err := findWorkstation(ctx, tx, caller, st.WorkstationID, exclusive); err != nil {
		return r, err
	}
	// A folder may report all that it holds at every sync, so only what differs is written.
	gone, err := db.Column[string](ctx, tx, `
		DELETE FROM sync_state WHERE workstation_id = $1 AND part_key IN (
			(SELECT part_key FROM sync_state WHERE workstation_id = $1 AND $2 EXCEPT SELECT unnest($3::text[]))
			UNION SELECT unnest($4::text[]))
		RETURNING part_key`, st.WorkstationID, whole, keys, removed)
	if err != nil {
		return r, err
	}
	changed, err := db.Column[string](ctx, tx, `
		INSERT INTO sync_state (workstation_id, part_key, part_number, revision, hash, is_checkpoint, filename)
		SELECT $1::text, * FROM unnest($3::text[], $4::text[], $5::int[], $6::text[], $7::boolean[], $8::text[])
		EXCEPT SELECT workstation_id, part_key, part_number, revision, hash, is_checkpoint, filename FROM sync_state WHERE workstation_id = $1 AND $2
		ON CONFLICT (workstation_id, part_key) DO UPDATE
		SET part_number = excluded.part_number, revision = excluded.revision, hash = excluded.hash, is_checkpoint = excluded.is_checkpoint,
		    filename = excluded.filename
		RETURNING part_key`, st.WorkstationID, whole, keys, numbers, revisions, hashes, checkpoints, names)
	if err != nil {
		return r, err
	}
	if err := suspect(ctx, tx, st.WorkstationID, append(gone, changed...)); err != nil {
		return r, err
	}
	_, err = tx.Exec(ctx, `UPDATE sync_marks SET token = CASE WHEN $2 OR token = $3 THEN nullif($4, '') END WHERE workstation_id = $1`,
		st.WorkstationID, whole, st.After, st.Token)
	return receipt{Recorded: n}, err
}
