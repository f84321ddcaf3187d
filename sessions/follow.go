package sessions

import (
	"context"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
)

// FollowGraph runs change, which alters a locked item's graph. It then computes anew
// the cones that came from the graph, and tells the holders of the overlaps that have
// appeared or ended.
func FollowGraph(ctx context.Context, tx pgx.Tx, itemID string, change func() error) error {
	before, err := locksOn(ctx, tx, []string{itemID}, true)
	if err == nil {
		err = change()
	}
	if err != nil || len(before) == 0 {
		return err
	}
	if _, err := tx.Exec(ctx, `
		UPDATE edit_sessions s SET cone = CASE WHEN total <= $2 THEN fresh END
		FROM (SELECT id, fresh, sum(octet_length(array_to_string(fresh, ' ')) + 1) OVER (ORDER BY NOT cone_sent, fence) AS total
		      FROM (SELECT *, CASE WHEN cone_sent THEN cone ELSE forward_cone(item_id, object_id) END AS fresh
		            FROM edit_sessions WHERE item_id = $1 OFFSET 0) cones) summed
		WHERE s.id = summed.id AND NOT cone_sent`, itemID, maxConeBytes); err != nil {
		return err
	}
	after, err := locksOn(ctx, tx, []string{itemID}, true)
	if err != nil {
		return err
	}
	was, now := before[itemID].locks, after[itemID].locks
	return announce(ctx, tx, slices.Concat(overlapsOnlyIn(was, now, false), overlapsOnlyIn(now, was, true)))
}

// overlapsOnlyIn warns of the overlaps that some locks have in one state, and lack in another.
func overlapsOnlyIn(these, those []*lock, begun bool) (warnings []event) {
	for i, l := range these {
		for j, other := range these {
			if shared, overlaps := l.overlaps(other); overlaps {
				if _, too := those[i].overlaps(those[j]); !too {
					warnings = append(warnings, warning(l, other, shared, begun))
				}
			}
		}
	}
	return warnings
}

// FollowLinks runs change.
//
// Deprecated: every change of links tells the holders by itself, through [FollowUses].
func FollowLinks(_ context.Context, _ pgx.Tx, _ string, change func() error) error { return change() }

// FollowUses tells the holders on locked items that links have joined or parted.
func FollowUses(ctx context.Context, tx pgx.Tx, changed []items.Use) error {
	var ids []string
	for _, use := range changed {
		ids = append(ids, use.PartID, use.AssemblyID)
	}
	held, err := locksOn(ctx, tx, ids, false)
	if err != nil || len(held) < 2 {
		return err
	}
	// Two files may use each other. They then stay linked while either does.
	type pair struct{ Part, Assembly string }
	current, err := db.All[pair](ctx, tx, `SELECT part_id, assembly_id FROM item_uses WHERE part_id = ANY ($1) AND assembly_id = ANY ($1)`,
		slices.Collect(maps.Keys(held)))
	if err != nil {
		return err
	}
	linked := map[pair]bool{}
	for _, p := range current {
		linked[p] = true
	}
	for _, use := range changed {
		delete(linked, pair{use.PartID, use.AssemblyID})
	}

	warnings := map[bool][]event{}
	for _, use := range changed {
		part, assembly := held[use.PartID], held[use.AssemblyID]
		if part == nil || assembly == nil || linked[pair{assembly.id, part.id}] {
			continue
		}
		if reverse := slices.IndexFunc(changed, func(u items.Use) bool { return u.PartID == assembly.id && u.AssemblyID == part.id }); reverse >= 0 &&
			(changed[reverse].Joined != use.Joined || part.id > assembly.id) {
			continue
		}
		for _, a := range part.locks {
			for _, b := range assembly.locks {
				if _, overlaps := a.overlaps(b); overlaps {
					warnings[use.Joined] = append(warnings[use.Joined], warning(a, b, nil, use.Joined), warning(b, a, nil, use.Joined))
				}
			}
		}
	}
	return announce(ctx, tx, slices.Concat(warnings[false], warnings[true]))
}

// locksOn returns those of some items that have sessions, by id.
func locksOn(ctx context.Context, tx pgx.Tx, itemIDs []string, withCones bool) (map[string]*item, error) {
	type row struct {
		lockRow
		Cone []string
	}
	rows, err := db.All[row](ctx, tx, `
		SELECT `+lockColumns+`, CASE WHEN $2 THEN cone END FROM edit_sessions s `+lockJoins+` WHERE s.item_id = ANY ($1) ORDER BY s.fence, s.id`,
		itemIDs, withCones)
	held := map[string]*item{}
	for _, r := range rows {
		r.addTo(held).cone = newCone(r.Cone)
	}
	return held, err
}

func announce(ctx context.Context, tx pgx.Tx, events []event) error {
	if len(events) == 0 {
		return nil
	}
	c := newChanges()
	c.tell(events...)
	return c.commitLocked(ctx, tx)
}
