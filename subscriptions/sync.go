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
}

type state struct {
	WorkstationID string    `json:"workstation_id"`
	Items         []holding `json:"items" maxItems:"250000"`
	Removed       []string  `json:"removed,omitempty" maxItems:"250000" doc:"Part numbers that it no longer holds."`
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
	keys, numbers, hashes := make([]string, n), make([]string, n), make([]string, n)
	revisions, checkpoints, listed := make([]int32, n), make([]bool, n), make(map[string]bool, n)
	for i, h := range st.Items {
		keys[i], numbers[i] = text.Key(h.PartNumber), text.Clean(h.PartNumber)
		revisions[i], checkpoints[i] = h.Revision, h.IsCheckpoint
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
	// A folder reports all that it holds at every sync, so only what differs is written.
	gone, err := db.Column[string](ctx, tx, `
		DELETE FROM sync_state WHERE workstation_id = $1 AND part_key IN (
			(SELECT part_key FROM sync_state WHERE workstation_id = $1 AND $2 EXCEPT SELECT unnest($3::text[]))
			UNION SELECT unnest($4::text[]))
		RETURNING part_key`, st.WorkstationID, whole, keys, removed)
	if err != nil {
		return r, err
	}
	changed, err := db.Column[string](ctx, tx, `
		INSERT INTO sync_state (workstation_id, part_key, part_number, revision, hash, is_checkpoint)
		SELECT $1::text, * FROM unnest($3::text[], $4::text[], $5::int[], $6::text[], $7::boolean[])
		EXCEPT SELECT workstation_id, part_key, part_number, revision, hash, is_checkpoint FROM sync_state WHERE workstation_id = $1 AND $2
		ON CONFLICT (workstation_id, part_key) DO UPDATE
		SET part_number = excluded.part_number, revision = excluded.revision, hash = excluded.hash, is_checkpoint = excluded.is_checkpoint
		RETURNING part_key`, st.WorkstationID, whole, keys, numbers, revisions, hashes, checkpoints)
	if err != nil {
		return r, err
	}
	return receipt{Recorded: n}, suspect(ctx, tx, st.WorkstationID, append(gone, changed...))
}
