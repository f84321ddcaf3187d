package dag

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"iter"
	"maps"
	"reflect"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/server/budget"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/records"
)

// maxDirtyListed bounds the size of a dag.updated event.
const maxDirtyListed = 1000

// Store keeps the graphs.
type Store struct {
	db    db.Querier
	watch records.Watcher
}

// NewStore returns a Store that makes every change of a graph through watch.
func NewStore(q db.Querier, watch records.Watcher) *Store { return &Store{q, watch} }

// row is a line of dag_nodes.
type row struct {
	Key, Type, Hash, Metadata string
	Dirty                     bool
	Targets, EdgeTypes        []string
}

func (r row) node() Node      { return Node{r.Key, r.Type, r.Hash, []byte(r.Metadata), r.Dirty} }
func (r row) edge(i int) Edge { return Edge{r.Key, r.Targets[i], r.EdgeTypes[i]} }

// size is about the bytes that r takes in memory.
func (r row) size() int {
	n := 200 + len(r.Key) + len(r.Type) + len(r.Hash) + len(r.Metadata)
	for i := range r.Targets {
		n += 40 + len(r.Targets[i]) + len(r.EdgeTypes[i])
	}
	return n
}

var rowColumns = []string{"item_id", "key", "type", "hash", "metadata", "dirty", "targets", "edge_types"}

func (r row) values(itemID string) []any {
	return []any{itemID, r.Key, r.Type, r.Hash, r.Metadata, r.Dirty, r.Targets, r.EdgeTypes}
}

// rows yields a graph as it is stored.
func (g *Graph) rows(dirty map[string]bool) iter.Seq[row] {
	return func(yield func(row) bool) {
		outgoing := g.outgoing()
		for _, n := range g.Nodes {
			var metadata bytes.Buffer
			_ = json.Compact(&metadata, n.Metadata) // fails only if there is none
			r := row{n.Key, n.Type, n.Hash, metadata.String(), dirty[n.Key], []string{}, []string{}}
			for _, e := range outgoing[n.Key] {
				r.Targets, r.EdgeTypes = append(r.Targets, e.Target), append(r.EdgeTypes, e.Type)
			}
			if !yield(r) {
				return
			}
		}
	}
}

func loadRows(ctx context.Context, q db.Querier, itemID string) ([]row, error) {
	rows, _ := q.Query(ctx,
		`SELECT key, type, hash, metadata, dirty, targets, edge_types FROM dag_nodes WHERE item_id = $1 ORDER BY key COLLATE "C"`, itemID)
	// Charged once and not as db.All would, so that the largest graph can replace another.
	return pgx.CollectRows(rows, func(line pgx.CollectableRow) (row, error) {
		r, err := pgx.RowToStructByPos[row](line)
		return r, cmp.Or(err, budget.Charge(ctx, int64(r.size())))
	})
}

// Load returns an item's graph.
func Load(ctx context.Context, q db.Querier, itemID string) (Graph, error) {
	rows, err := loadRows(ctx, q, itemID)
	g := Graph{Nodes: []Node{}, Edges: []Edge{}}
	encoded := 0
	for _, r := range rows {
		g.Nodes = append(g.Nodes, r.node())
		for i := range r.Targets {
			g.Edges = append(g.Edges, r.edge(i))
		}
		encoded += r.size() + len(r.Targets)*len(r.Key)
	}
	return g, cmp.Or(err, budget.Charge(ctx, 3*int64(encoded)))
}

// Replace stores a checked graph for a locked item, writing only the nodes that
// differ, and tells the item's viewers if there were any.
func (s *Store) Replace(ctx context.Context, tx pgx.Tx, itemID string, g *Graph) error {
	defer budget.Scope(ctx)()
	stored, err := loadRows(ctx, tx, itemID)
	if err != nil {
		return err
	}
	outdated, hashes := make(map[string]row, len(stored)), make(map[string]string, len(stored))
	for _, r := range stored {
		outdated[r.Key], hashes[r.Key] = r, r.Hash
	}

	dirty := g.dirtySince(hashes)
	var fresh [][]any
	for r := range g.rows(dirty) {
		if reflect.DeepEqual(r, outdated[r.Key]) {
			delete(outdated, r.Key)
		} else {
			fresh = append(fresh, r.values(itemID))
		}
	}
	if len(outdated) == 0 && len(fresh) == 0 {
		return nil
	}

	return s.watch(ctx, tx, itemID, func() error {
		if _, err := tx.Exec(ctx, `DELETE FROM dag_nodes WHERE item_id = $1 AND key = ANY ($2)`,
			itemID, slices.Collect(maps.Keys(outdated))); err != nil {
			return err
		}
		if _, err := tx.CopyFrom(ctx, pgx.Identifier{"dag_nodes"}, rowColumns, pgx.CopyFromRows(fresh)); err != nil {
			return err
		}
		return tellUpdated(ctx, tx, itemID, dirty)
	})
}

// AddAll is Replace for items that tx has made, and that so have no graph and no lock. A graph may be nil.
func AddAll(ctx context.Context, tx pgx.Tx, itemIDs []string, graphs []*Graph) error {
	var fresh [][]any
	var updated []string
	for i, g := range graphs {
		if g != nil && len(g.Nodes) > 0 {
			updated = append(updated, itemIDs[i])
			for r := range g.rows(nil) {
				fresh = append(fresh, r.values(itemIDs[i]))
			}
		}
	}
	if _, err := tx.CopyFrom(ctx, pgx.Identifier{"dag_nodes"}, rowColumns, pgx.CopyFromRows(fresh)); err != nil {
		return err
	}
	return db.Pipeline(ctx, tx, func(tx pgx.Tx) (err error) {
		for i := 0; err == nil && i < len(updated); i++ {
			err = tellUpdated(ctx, tx, updated[i], nil)
		}
		return err
	})
}

func tellUpdated(ctx context.Context, tx pgx.Tx, itemID string, dirty map[string]bool) error {
	listed := append([]string{}, slices.Sorted(maps.Keys(dirty))[:min(len(dirty), maxDirtyListed)]...)
	return items.TellViewers(ctx, tx, itemID, journal.Entry{
		Stream: journal.Live, Type: "dag.updated", Data: updatedEvent{DirtyNodes: listed, DirtyCount: len(dirty)},
	})
}

type updatedEvent struct {
	items.Subject
	DirtyNodes []string `json:"dirty_nodes" doc:"The first 1,000."`
	DirtyCount int      `json:"dirty_count"`
}
