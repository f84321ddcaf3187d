package subscriptions

import (
	"cmp"
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
)

// maxRemembered is the most differences that a mark holds. A workstation further behind gets no mark.
const maxRemembered = 1000

type difference struct {
	Items   []Entry  `json:"items" doc:"Files whose bytes the workstation does not have."`
	Removed []string `json:"removed" doc:"Part numbers that it holds and no subscription delivers."`
	Token   string   `json:"token,omitempty" doc:"Of the holdings that this is the difference from, if they have one."`
	api.More
}

type differing struct {
	Key   string
	Entry // with no Hash, it is to be removed
}

// A comparison pairs what is wanted with what is held, for the workstation $1 and the keys after $2:
// all of them, or those in $4.
const (
	compareAll = `
		(SELECT g.part_key, g.item_id, g.part_number, f AS file FROM governing g, ` + delivered + `
		 WHERE g.workstation_id = $1 AND g.part_key > $2) want
		FULL JOIN (SELECT * FROM sync_state WHERE workstation_id = $1 AND part_key > $2) have USING (part_key)`
	compareSuspects = `
		(SELECT part_key, (SELECT id FROM items WHERE part_key = k.part_key) AS id FROM unnest($4::text[]) k (part_key) WHERE part_key > $2 OFFSET 0) suspect
		LEFT JOIN LATERAL (SELECT g.item_id, g.part_number, f AS file FROM governing g, ` + delivered + `
		                   WHERE g.workstation_id = $1 AND g.item_id = suspect.id OFFSET 0) want ON true
		LEFT JOIN LATERAL (SELECT part_number, hash, filename FROM sync_state WHERE workstation_id = $1 AND part_key = suspect.part_key OFFSET 0) have ON true`
)

// mark is a workstation's row in sync_marks, as a diff found it.
type mark struct {
	Version  int64 // 0 if there is none
	Token    string
	Scope    string   // as it is now
	Suspects []string // all the parts that may differ; nil if there is no telling
}

// diff compares only what may have changed since the last one, if it can, and
// everything otherwise. The answer is the same either way.
func (s *Service) diff(ctx context.Context, c *api.Call, in *workstationQuery) (difference, error) {
	d := difference{Items: []Entry{}, Removed: []string{}}
	after, err := in.After()
	if err != nil {
		return d, err
	}
	if _, err := findWorkstation(ctx, s.db, c.Caller, in.WorkstationID, noLock); err != nil {
		return d, err
	}
	// Before the snapshot, so that the snapshot has every change up to it.
	settled, err := db.Value[*int64](ctx, s.db, `SELECT settled_changes()`)
	if err != nil {
		return d, err
	}
	in.Limit = cmp.Or(in.Limit, s.cfg.SyncBatch)
	limit := in.Fetch()
	if after == "" {
		limit = max(limit, maxRemembered+1)
	}
	m, found, err := s.differences(ctx, in.WorkstationID, after, limit)
	if err == nil && after == "" && settled != nil && len(found) <= maxRemembered {
		err = s.remember(ctx, in.WorkstationID, m, *settled, found)
	}

	d.Token = m.Token
	found, d.More = api.Cut(in.Page, found, func(row differing) string { return row.Key })
	for _, row := range found {
		if row.Hash == "" {
			d.Removed = append(d.Removed, row.PartNumber)
		} else {
			d.Items = append(d.Items, row.linked(c.BaseURL()))
		}
	}
	return d, err
}

func (s *Service) differences(ctx context.Context, workstationID, after string, limit int) (m mark, found []differing, err error) {
	err = pgx.BeginTxFunc(ctx, s.db, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: pgx.ReadOnly}, func(tx pgx.Tx) (err error) {
		if m, err = db.One[mark](ctx, tx, nil, `
			SELECT version, coalesce(token, ''), present, CASE WHEN scope = present AND m.serial >= (SELECT coalesce(max(serial), 0) FROM item_changes) - $2 THEN ARRAY(
				SELECT unnest(parts) UNION (SELECT part_key FROM item_changes WHERE serial > m.serial ORDER BY serial LIMIT $2)) END
			FROM sync_marks m, scope_of($1) present WHERE workstation_id = $1`, workstationID, keptChanges); err != nil {
			return err
		}
		comparison, args := compareAll, []any{workstationID, after, limit}
		if m.Suspects != nil {
			comparison, args = compareSuspects, append(args, m.Suspects)
		}
		found, err = db.All[differing](ctx, tx, `
			SELECT part_key, `+entryColumns+` FROM (
				SELECT part_key, coalesce(want.item_id, '') AS item_id, coalesce(want.part_number, have.part_number) AS part_number, want.file
				FROM `+comparison+` WHERE (want.file).hash IS DISTINCT FROM have.hash OR (want.file).filename <> have.filename
			) g, LATERAL (SELECT (g.file).*) f
			ORDER BY part_key LIMIT $3`, args...)
		return err
	})
	return m, found, err
}

// remember stores a mark, unless the workstation has reported something since the comparison.
func (s *Service) remember(ctx context.Context, workstationID string, m mark, settled int64, found []differing) error {
	keys := make([]string, len(found))
	for i, row := range found {
		keys[i] = row.Key
	}
	_, err := s.db.Exec(ctx, `
		UPDATE sync_marks SET serial = $3, scope = $4, parts = $5
		WHERE workstation_id = $1 AND version = $2 AND (serial, scope, parts) IS DISTINCT FROM ($3, $4, $5)`,
		workstationID, m.Version, settled, m.Scope, keys)
	return err
}

// suspect adds parts to those that the next diff must compare. After too many, that is all.
func suspect(ctx context.Context, tx pgx.Tx, workstationID string, keys []string) error {
	tooMany := len(keys) > maxRemembered
	if tooMany {
		keys = nil
	}
	_, err := tx.Exec(ctx, `
		INSERT INTO sync_marks AS m (workstation_id) VALUES ($1) ON CONFLICT (workstation_id) DO UPDATE
		SET (version, scope, parts) = (
			SELECT m.version + 1, CASE WHEN holds THEN m.scope END, CASE WHEN holds THEN m.parts || $2::text[] ELSE '{}' END
			FROM (SELECT NOT $3 AND cardinality(m.parts) < 2 * $4 AS holds) still)`, workstationID, keys, tooMany, maxRemembered)
	return err
}

// keptChanges is how far back a mark may be. Comparing more than that one by one saves little.
const keptChanges = 20_000

// TrimChanges deletes up to batch changes that no mark can need.
func TrimChanges(ctx context.Context, tx pgx.Tx, batch int) (int, error) {
	return db.Exec(ctx, tx, `
		DELETE FROM item_changes WHERE serial IN (
			SELECT serial FROM item_changes WHERE serial < (SELECT max(serial) FROM item_changes) - $1 ORDER BY serial LIMIT $2)`, keptChanges, batch)
}
