package checkpoints

import (
	"context"
	"slices"

	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/internal/server/journal"
)

// recordMerges stores what the plan has found out about the head's merges, and tells of breakages.
func (p *push) recordMerges(ctx context.Context) error {
	now := p.merges
	if !p.head.NeedsRecompute {
		now = nil
	}
	for _, was := range p.mergesBefore {
		var features []items.Feature
		i := slices.IndexFunc(now, func(m pastMerge) bool { return m.ID == was.ID })
		if i >= 0 {
			features = now[i].Features
		}
		var err error
		if i < 0 {
			err = p.forgetMerge(ctx, was)
		} else if !slices.Equal(features, was.Features) {
			err = p.recordBreakage(ctx, was, features)
		}
		if err != nil {
			return err
		}
	}
	if len(now) == 0 || p.head.Hash == p.onto.Hash || now[len(now)-1].Head != p.head.Hash {
		return nil
	}
	m := now[len(now)-1]
	_, err := p.tx.Exec(ctx, `
		INSERT INTO merges (id, item_id, base_hash, onto_hash, head_hash, broken_before, at_risk) VALUES ($1, $2, $3, $4, $5, $6, $7)
		ON CONFLICT (id) DO NOTHING`, m.ID, p.item.ID, m.Base, m.Onto, m.Head, m.BrokenBefore, m.AtRisk)
	return err
}

func (p *push) forgetMerge(ctx context.Context, m pastMerge) error {
	if m.isBreakage() {
		if err := p.tellAuthors(ctx, m.ID, "item.mended", mendedEvent{ID: m.ID}); err != nil {
			return err
		}
	}
	_, err := p.tx.Exec(ctx, `DELETE FROM merges WHERE id = $1`, m.ID)
	return err
}

func (p *push) recordBreakage(ctx context.Context, m pastMerge, features []items.Feature) error {
	if n, err := db.Exec(ctx, p.tx, `UPDATE merges SET features = $2 WHERE id = $1 AND features <> $2`, m.ID, features); n == 0 {
		return err // a push that left the head as it was has been quicker
	}
	if m.isUnchecked() {
		if err := p.recordSides(ctx, m); err != nil {
			return err
		}
	}
	breakage, err := db.Value[items.Breakage](ctx, p.tx, `SELECT description FROM breakages WHERE id = $1`, m.ID)
	if err != nil {
		return err
	}
	return p.tellAuthors(ctx, m.ID, "item.broken", brokenEvent{Breakage: breakage})
}

func (p *push) tellAuthors(ctx context.Context, mergeID, event string, data any) error {
	authors, err := db.Column[string](ctx, p.tx, `SELECT DISTINCT account_id FROM merge_sides WHERE merge_id = $1`, mergeID)
	if err != nil {
		return err
	}
	e := journal.Entry{Stream: journal.Live, Type: event, Data: data}
	for _, id := range authors {
		e.Topics = append(e.Topics, journal.AccountTopic(id))
	}
	return items.TellViewers(ctx, p.tx, p.item.ID, e)
}

// recordSides notes who did what in a merge, which keeps the files that are needed to take it back.
func (p *push) recordSides(ctx context.Context, m pastMerge) error {
	states, err := pastWith(ctx, p.tx, p.item.ID, m.Head, p.head.Hash)
	if err != nil {
		return err
	}
	var authors, before, after []string
	for _, s := range states.sidesOf(m) {
		authors, before, after = append(authors, s.AccountID), append(before, s.Before), append(after, s.After)
	}
	_, err = p.tx.Exec(ctx, `
		INSERT INTO merge_sides (merge_id, position, item_id, account_id, before_hash, after_hash)
		SELECT $1, n, $2, author, (SELECT hash FROM item_files WHERE item_id = $2 AND hash = was), (SELECT hash FROM item_files WHERE item_id = $2 AND hash = became)
		FROM unnest($3::text[], $4::text[], $5::text[]) WITH ORDINALITY sides (author, was, became, n)
		ON CONFLICT DO NOTHING`, m.ID, p.item.ID, authors, before, after)
	return err
}

// stretch is one person's work, from one head to a later one. Heads are compared, and not pushed
// files, since only in heads does an object keep its name for good.
type stretch struct{ AccountID, Before, After string }

// sidesOf returns the work that met in a merge, oldest first: what the head had and the push's base
// lacked, and then the push. If its author has a share in both, only the push is their side.
func (p past) sidesOf(m pastMerge) (sides []stretch) {
	at := p.find(m.Head)
	if at < 0 {
		return nil
	}
	pusher, earlier := p[at].AccountID, p[:at]
	inBase := earlier.workIn(m.Base)
	for i := 1; i < at && earlier.find(m.Base) >= 0; i++ {
		s := earlier[i]
		if inBase[i] || s.Relinked || s.AccountID == pusher {
			continue
		}
		if last := len(sides) - 1; last >= 0 && sides[last].AccountID == s.AccountID && earlier[i-1].hasHead(sides[last].After) {
			sides[last].After = s.newestHead()
		} else {
			sides = append(sides, stretch{s.AccountID, earlier[i-1].newestHead(), s.newestHead()})
		}
	}
	return append(sides, stretch{pusher, m.Onto, m.Head})
}
