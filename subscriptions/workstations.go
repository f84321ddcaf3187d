package subscriptions

import (
	"context"
	"net/http"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/internal/text"
)

const maxWorkstations = 20_000 // for each account

type workstation struct {
	ID          string     `json:"id"`
	Name        string     `json:"name"`
	Fingerprint string     `json:"fingerprint"`
	LastSeen    time.Time  `json:"last_seen"`
	LastSyncAt  *time.Time `json:"last_sync_at"`
}

const workstationColumns = `id, name, fingerprint, last_seen, last_sync_at`

// Row locks for findWorkstation.
const (
	noLock    = ""
	keepAlive = "FOR KEY SHARE"     // against deletion
	exclusive = "FOR NO KEY UPDATE" // against other writers of its state
	toDelete  = "FOR UPDATE"        // against new sessions too
)

func findWorkstation(ctx context.Context, q db.Querier, caller api.Caller, id, lock string) (workstation, error) {
	return db.One[workstation](ctx, q, problem.NotFound("%s has no workstation %.80q", caller.Username, id),
		`SELECT `+workstationColumns+` FROM workstations WHERE id = $1 AND account_id = $2 `+lock, id, caller.ID)
}

// Topics returns the journal topics that one of the caller's workstations subscribes to.
func Topics(ctx context.Context, q db.Querier, caller api.Caller, workstationID string) ([]string, error) {
	if _, err := findWorkstation(ctx, q, caller, workstationID, noLock); err != nil {
		return nil, err
	}
	return db.Column[string](ctx, q, `SELECT unnest(array_remove(ARRAY[topic, parts_topic], NULL)) FROM subscriptions WHERE workstation_id = $1 AND NOT paused`, workstationID)
}

// Covers reports whether a workstation's subscriptions bring it the item with a part key.
func Covers(ctx context.Context, q db.Querier, workstationID, partKey string) (bool, error) {
	return db.Value[bool](ctx, q, `SELECT EXISTS (SELECT FROM coverage WHERE workstation_id = $1 AND part_key = $2)`, workstationID, partKey)
}

type registration struct {
	Name        string `json:"name" maxLength:"200"`
	Fingerprint string `json:"fingerprint" minLength:"1" maxLength:"500"`
	FolderOf    string `json:"folder_of,omitempty" maxLength:"100" doc:"A workstation, to register one of its folders: that has subscriptions and holdings of its own."`
}

func (s *Service) register(ctx context.Context, tx pgx.Tx, c *api.Call, in *struct{ Body registration }) (workstation, error) {
	id, name := db.NewID(), text.Clean(in.Body.Name)
	if name == "" {
		return workstation{}, problem.Invalid("name", "must not be blank")
	}
	if in.Body.FolderOf != "" {
		if _, err := findWorkstation(ctx, tx, c.Caller, in.Body.FolderOf, "AND folder_of IS NULL "+keepAlive); err != nil {
			return workstation{}, err
		}
	}
	taken := problem.Conflict(problem.CodeAlreadyExists, "another user has registered this fingerprint; make it unique to user and machine")
	w, err := db.One[workstation](ctx, tx, taken, `
		INSERT INTO workstations AS w (id, account_id, name, fingerprint, folder_of) VALUES ($1, $2, $3, $4, $5)
		ON CONFLICT (fingerprint) DO UPDATE SET name = $3 WHERE w.account_id = $2
		RETURNING `+workstationColumns, id, c.ID, name, in.Body.Fingerprint, db.Null(in.Body.FolderOf))
	if err != nil {
		return w, err
	}
	if w.ID != id {
		c.Status = http.StatusOK
		return w, nil
	}
	count, err := db.Value[int](ctx, tx, `SELECT count(*) FROM workstations WHERE account_id = $1`, c.ID)
	if err == nil && count > maxWorkstations {
		err = problem.Limit("%s has %d workstations; delete some", c.Username, maxWorkstations)
	}
	return w, err
}

type workstationPage struct {
	Workstations []workstation `json:"workstations"`
	api.More
}

func (s *Service) listWorkstations(ctx context.Context, c *api.Call, in *api.Page) (page workstationPage, err error) {
	after, err := in.After()
	if err != nil {
		return page, err
	}
	found, err := api.Rows[workstation](ctx, s.db, in,
		`SELECT `+workstationColumns+` FROM workstations WHERE account_id = $1 AND folder_of IS NULL AND id > $2 ORDER BY id LIMIT $3`,
		c.ID, after, in.Fetch())
	page.Workstations, page.More = api.Cut(*in, found, func(w workstation) string { return w.ID })
	return page, err
}

func (s *Service) deleteWorkstation(ctx context.Context, tx pgx.Tx, c *api.Call, in *idPath) (none api.None, err error) {
	w, err := findWorkstation(ctx, tx, c.Caller, in.ID, toDelete)
	if err != nil {
		return none, err
	}
	folders, err := db.Column[string](ctx, tx, `SELECT id FROM workstations WHERE folder_of = $1 ORDER BY id `+toDelete, w.ID)
	if err != nil {
		return none, err
	}
	for _, id := range append(folders, w.ID) {
		if err := s.cfg.ReleaseLocks(ctx, tx, id, c.Username); err != nil {
			return none, err
		}
		if _, err := tx.Exec(ctx, `DELETE FROM workstations WHERE id = $1`, id); err != nil {
			return none, err
		}
		if err := journal.Recheck(ctx, tx, journal.WorkstationTopic(id)); err != nil {
			return none, err
		}
	}
	return none, journal.Record(ctx, tx, c.Username, "workstation.deleted", "", map[string]any{"workstation": w.Name})
}
