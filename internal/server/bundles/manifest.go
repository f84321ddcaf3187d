// Package bundles describes items, with their history, in a form that another
// server can take in. The SDK packs the description with the files into a zip.
//
// A manifest names people by username, and has nothing of the server or the moment
// in it. So the same history always gives the same bytes, on any server.
//
// This package reads and writes several packages' tables directly, since it must
// keep the authors, numbers and times that their own routes would set anew.
package bundles

import (
	"context"
	"encoding/json"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/dag"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/records"
)

const format = 1

// Manifest is everything in a bundle but the bytes of its files.
type Manifest struct {
	Format int    `json:"format"`
	Items  []item `json:"items" nullable:"false"`
	Files  []file `json:"files"`
}

// file is bytes, and where they are in the zip.
type file struct {
	Hash string `json:"hash"`
	Size int64  `json:"size"`
	Path string `json:"path"`
}

type item struct {
	ID           string                    `json:"id"`
	PartNumber   string                    `json:"part_number"`
	Author       string                    `json:"author"`
	CreatedAt    time.Time                 `json:"created_at"`
	Versions     []version                 `json:"versions" minItems:"1" nullable:"false" doc:"Of its record, oldest first; the last is the present one."`
	Access       []access                  `json:"access"`
	Associations []recordrules.Association `json:"associations"`

	Head        *items.File  `json:"head"`
	Latest      []latest     `json:"latest" maxItems:"1"`
	Revisions   []revision   `json:"revisions"`
	Checkpoints []checkpoint `json:"checkpoints"`
	Links       []string     `json:"links"`
	DAG         dag.Graph    `json:"dag"`
	RetiredAt   *time.Time   `json:"retired_at,omitempty"`
}

type version struct {
	Version   int             `json:"version" minimum:"1" maximum:"2000000000"`
	Content   json.RawMessage `json:"content"`
	User      string          `json:"user"`
	UpdatedAt time.Time       `json:"updated_at"`
}

// access is a grant. A group's becomes one for each of its members.
type access struct {
	To    string `json:"to" enum:"public,everyone,user"`
	User  string `json:"user,omitempty"`
	Write bool   `json:"write"`
}

// Stored is one of an item's files.
type Stored struct {
	Hash     string `json:"file_hash"`
	Size     int64  `json:"file_size"`
	Filename string `json:"filename" minLength:"1" maxLength:"1000"`
}

type latest struct {
	Stored
	Revision          int32   `json:"revision"`
	CheckpointID      *string `json:"checkpoint_id"`
	CheckpointContext *string `json:"checkpoint_context"`
	CheckpointUser    *string `json:"checkpoint_user"`
}

type revision struct {
	Stored
	Number         int32     `json:"revision" minimum:"1"`
	Status         string    `json:"status" enum:"draft,review,released,obsolete"`
	NeedsRecompute bool      `json:"needs_recompute"`
	User           string    `json:"user"`
	Comment        string    `json:"comment" maxLength:"10000" text:"multiline"`
	CreatedAt      time.Time `json:"created_at"`
}

type checkpoint struct {
	Stored
	ID        string    `json:"id" minLength:"1" maxLength:"64"`
	Context   string    `json:"context" enum:"sketch_close,body_close,assembly_close,manual"`
	BaseHash  *string   `json:"base_hash"`
	HeadHash  *string   `json:"head_hash"`
	Announced bool      `json:"announced"`
	Refusal   *string   `json:"refusal"`
	Kept      bool      `json:"kept"`
	Preserved bool      `json:"preserved"`
	User      string    `json:"user"`
	CreatedAt time.Time `json:"created_at"`
}

// Routes registers the bundle routes. Each imported item goes through watch.
func Routes(r *api.Router, graphs *dag.Store, watch records.Watcher) {
	api.Handle(r, api.Op{Route: "GET /api/bundle", Role: api.Viewer, Summary: "Describe an item or a project, with its history"},
		func(ctx context.Context, c *api.Call, in *scope) (m Manifest, err error) {
			// One snapshot, so that the history is of one moment.
			return m, c.SendSpooled(func(out *api.Output) error {
				return pgx.BeginTxFunc(ctx, r.Pool, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: pgx.ReadOnly},
					func(tx pgx.Tx) error { return export(ctx, tx, c.Caller, in, out) })
			})
		})
	api.Write(r, api.Op{Route: "POST /api/bundle", Role: api.Admin, MaxBody: 256 << 20, Summary: "Take in items whose files have been uploaded"},
		func(ctx context.Context, tx pgx.Tx, c *api.Call, in *struct{ Body Manifest }) (imported, error) {
			return (&importer{tx: tx, caller: c.Caller, graphs: graphs, watch: watch, users: map[string]string{}}).all(ctx, in.Body)
		})
}
