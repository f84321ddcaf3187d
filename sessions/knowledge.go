package sessions

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
)

// maxKnowledge bounds, roughly in bytes, what a node reads and decides before it forgets it all.
const maxKnowledge = 32 << 20

// knowledge is what a node remembers of the database. Any of it may be stale.
type knowledge struct {
	rights       int64                 // the version of all rights, as of the oldest of what follows
	callers      map[string]api.Caller // by the hash of a token that does not expire
	workstations map[string]workstation
	items        map[string]*item  // by id
	ids          map[string]string // of items, by part key
	size         int
}

type workstation struct{ ID, AccountID, Name string }

func newKnowledge() *knowledge {
	return &knowledge{callers: map[string]api.Caller{}, workstations: map[string]workstation{}, items: map[string]*item{}, ids: map[string]string{}}
}

// around returns an item's surroundings, if all of them are known.
func (k *knowledge) around(part string) (s surroundings, known bool) {
	if s.item = k.items[k.ids[part]]; s.item == nil || !s.complete {
		return s, false
	}
	for _, id := range s.assemblyIDs {
		if k.items[id] == nil {
			return s, false
		}
		s.assemblies = append(s.assemblies, k.items[id])
	}
	return s, true
}

// count adds something with a list of strings to the size.
func (k *knowledge) count(list []string) {
	const fixed, each = 400, 32
	k.size += fixed
	for _, s := range list {
		k.size += each + len(s)
	}
}

// read learns, in one round trip, all that some requests depend on. Each version is read before
// what it vouches for, so whatever changes in between fails the check of the commit.
func (k *knowledge) read(ctx context.Context, q db.Querier, requests []request) error {
	fresh, b := newKnowledge(), &pgx.Batch{}
	parts := column(requests, func(r request) string { return r.part })
	b.Queue(`SELECT version FROM rights_version`).QueryRow(func(row pgx.Row) error { return row.Scan(&fresh.rights) })
	fresh.queueRights(b, requests)
	fresh.queueItems(b, parts)
	fresh.queueLocks(b, parts)
	fresh.queueCones(b, requests)
	if err := q.SendBatch(ctx, b).Close(); err != nil {
		return err
	}
	k.learn(fresh)
	return nil
}

func (k *knowledge) learn(fresh *knowledge) {
	if k.size += fresh.size; k.rights != fresh.rights || k.size > maxKnowledge {
		*k = *fresh
		return
	}
	maps.Copy(k.callers, fresh.callers)
	maps.Copy(k.workstations, fresh.workstations)
	maps.Copy(k.ids, fresh.ids)
	for id, it := range fresh.items {
		if old := k.items[id]; old == nil || old.version != it.version || it.complete && (!old.complete || len(old.reservations) > 0) {
			k.items[id] = it
		} else {
			maps.Copy(old.cones, it.cones)
			maps.Copy(old.unknown, it.unknown)
		}
	}
}

// queue adds a query, each of whose rows is scanned into a Row, column by field, and then taken.
func queue[Row any](b *pgx.Batch, take func(Row), sql string, args ...any) {
	b.Queue(sql, args...).Query(func(rows pgx.Rows) error {
		all, err := pgx.CollectRows(rows, pgx.RowToStructByPos[Row])
		for _, row := range all {
			take(row)
		}
		return err
	})
}

func (k *knowledge) queueRights(b *pgx.Batch, requests []request) {
	type token struct {
		Hash []byte
		api.Caller
	}
	queue(b, func(t token) { k.callers[string(t.Hash)] = t.Caller; k.count(t.Principals) }, `
		SELECT hash, c.id, username, role, principals, t.id FROM tokens t JOIN callers c ON c.id = account_id
		WHERE hash = ANY ($1) AND expires_at IS NULL`, column(requests, func(r request) []byte { return []byte(r.token) }))
	queue(b, func(w workstation) { k.workstations[w.ID] = w; k.count(nil) }, `
		SELECT id, account_id, name FROM workstations WHERE id = ANY ($1)`, column(requests, func(r request) string { return r.WorkstationID }))
}

func (k *knowledge) queueItems(b *pgx.Batch, parts []string) {
	type row struct {
		ID, Key, PartNumber, Head     string
		Version, Fence                int64
		Named                         bool
		Readers, Writers, AssemblyIDs []string
	}
	queue(b, func(r row) {
		k.ids[r.Key] = r.ID
		k.items[r.ID] = &item{
			id: r.ID, partNumber: r.PartNumber, readers: r.Readers, version: r.Version, fence: r.Fence, complete: r.Named,
			writers: r.Writers, head: r.Head, assemblyIDs: r.AssemblyIDs,
			cones: map[string]*cone{}, unknown: map[string]string{}, parts: map[string]*item{},
		}
		k.count(r.AssemblyIDs)
	}, `
		SELECT id, part_key, part_number, coalesce((SELECT hash FROM heads WHERE item_id = i.id), ''), i.version, fence, part_key = ANY ($1),
		       readers, CASE WHEN retired_at IS NULL THEN writers END, ARRAY(SELECT assembly_id FROM item_uses WHERE part_id = i.id AND part_key = ANY ($1))
		FROM items i JOIN records USING (id)
		WHERE id = ANY (ARRAY(SELECT * FROM with_assemblies(ARRAY(SELECT id FROM items WHERE part_key = ANY ($1)))))`, parts)

	type reservation struct {
		ItemID, Level, Object, AccountID, User string
		From, Until                            time.Time
	}
	queue(b, func(r reservation) {
		if it := k.items[r.ItemID]; it != nil {
			it.reservations = append(it.reservations, &lock{
				target: target{r.Level, r.Object}, item: it, accountID: r.AccountID, user: r.User, acquiredAt: r.From, reservedUntil: r.Until,
			})
		}
	}, `
		SELECT item_id, level, coalesce(object_id, ''), account_id, username, created_at, expires_at
		FROM first_claims JOIN items i ON i.id = item_id JOIN accounts a ON a.id = account_id
		WHERE part_key = ANY ($1) AND expires_at > clock_timestamp()`, parts)
}

// lockRow is a session with its item, as lockColumns has them.
type lockRow struct {
	ItemID, PartNumber                                             string
	Readers                                                        []string
	ID, Level, Object, AccountID, User, WorkstationID, Workstation string
	Fence                                                          int64
	AcquiredAt                                                     time.Time
}

const (
	lockColumns = `i.id, part_number, readers, s.id, level, coalesce(object_id, ''), a.id, username, w.id, w.name, s.fence, acquired_at`
	lockJoins   = `JOIN items i ON i.id = s.item_id JOIN records r ON r.id = i.id
		JOIN accounts a ON a.id = s.account_id JOIN workstations w ON w.id = s.workstation_id`
)

// addTo adds the session to its item, which it makes if the map lacks it.
func (r lockRow) addTo(items map[string]*item) *lock {
	it := items[r.ItemID]
	if it == nil {
		it = &item{id: r.ItemID, partNumber: r.PartNumber, readers: r.Readers}
		items[it.id] = it
	}
	l := &lock{
		target: target{r.Level, r.Object}, id: r.ID, item: it, accountID: r.AccountID, user: r.User,
		workstationID: r.WorkstationID, workstation: r.Workstation, fence: r.Fence, acquiredAt: r.AcquiredAt,
	}
	it.locks = append(it.locks, l)
	return l
}

func (k *knowledge) queueLocks(b *pgx.Batch, parts []string) {
	type row struct {
		lockRow
		SeenFrom string
		Cone     []string
	}
	queue(b, func(r row) {
		switch from := k.items[r.SeenFrom]; {
		case from == nil: // a link has come since the versions were read
		case r.SeenFrom == r.ItemID:
			r.addTo(k.items).cone = newCone(r.Cone)
		default:
			r.addTo(from.parts)
		}
		k.count(r.Cone)
	}, `
		SELECT `+lockColumns+`, seen_from, CASE WHEN seen_from = i.id AND part_key = ANY ($1) THEN cone END
		FROM (SELECT seen_from, (session).* FROM sessions_around(ARRAY(SELECT id FROM items WHERE part_key = ANY ($1)))) s `+lockJoins+`
		ORDER BY s.fence`, parts)
}

func (k *knowledge) queueCones(b *pgx.Batch, requests []request) {
	type row struct {
		ItemID, Object string
		Nodes          []string
		Features       []feature // if the object is none of them
	}
	requests = slices.DeleteFunc(slices.Clone(requests), func(r request) bool { return !r.needsCone() })
	queue(b, func(r row) {
		if it := k.items[r.ItemID]; it != nil {
			it.cones[r.Object] = newCone(r.Nodes)
			k.count(r.Nodes)
			if len(r.Features) > 0 {
				it.unknown[r.Object] = unknownObject(r.Object, r.Features)
			}
		}
	}, `
		SELECT id, object, cone, (
			SELECT json_agg(json_build_object('key', key, 'label', left(nullif(metadata, '')::json ->> 'label', 100)))
			FROM (SELECT * FROM dag_nodes WHERE item_id = id AND cone IS NULL ORDER BY key LIMIT $3) compared)
		FROM (SELECT DISTINCT * FROM unnest($1::text[], $2::text[])) wanted (part, object) JOIN items ON part_key = part, forward_cone(id, object) cone`,
		column(requests, func(r request) string { return r.part }), column(requests, func(r request) string { return r.ObjectID }), maxCompared)
}
