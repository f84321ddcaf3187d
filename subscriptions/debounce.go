package subscriptions

import (
	"context"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/journal"
)

// sendAll is send for the news of several items. Where bursts collapse, a workstation's
// first notice begins one, so its others need only be counted.
func (s *Service) sendAll(ctx context.Context, tx pgx.Tx, all []map[string]notice) error {
	if s.cfg.Debounce == 0 {
		for _, news := range all {
			if err := s.send(ctx, tx, news, nil); err != nil {
				return err
			}
		}
		return nil
	}
	first, further := map[string]notice{}, map[string]int{}
	for _, news := range all {
		for id, n := range news {
			if _, has := first[id]; has {
				further[id]++
			} else {
				first[id] = n
			}
		}
	}
	return s.send(ctx, tx, first, further)
}

// send appends each notice whose workstation has had a quiet spell, and counts
// the others towards a sync_required, as it does each workstation's further ones.
func (s *Service) send(ctx context.Context, tx pgx.Tx, news map[string]notice, further map[string]int) error {
	if len(news) == 0 {
		return nil
	}
	ids, counts := slices.Collect(maps.Keys(news)), make([]int, len(news))
	for i, id := range ids {
		counts[i] = further[id]
	}
	type burst struct {
		WorkstationID string
		Held          int
	}
	bursts, err := db.All[burst](ctx, tx, `
		INSERT INTO bursts AS b (workstation_id, quiet_at, held, due_at)
		SELECT id, clock_timestamp() + $2::interval, further, CASE WHEN further > 0 THEN clock_timestamp() + $2 END
		FROM unnest($1::text[], $3::int[]) told (id, further) JOIN workstations w USING (id) ORDER BY id FOR KEY SHARE OF w
		ON CONFLICT (workstation_id) DO UPDATE SET (quiet_at, held, due_at) = (
			SELECT excluded.quiet_at, b.held + hold::int + excluded.held, CASE WHEN hold THEN coalesce(b.due_at, b.quiet_at) ELSE excluded.due_at END
			FROM (SELECT b.held > 0 OR $2 > '0' AND b.quiet_at > clock_timestamp() AS hold) decision)
		RETURNING workstation_id, held`, ids, s.cfg.Debounce, counts)
	if err != nil {
		return err
	}
	prompt := make(map[string]notice, len(bursts))
	for _, b := range bursts {
		if b.Held == further[b.WorkstationID] {
			prompt[b.WorkstationID] = news[b.WorkstationID]
		}
	}
	return appendNotices(ctx, tx, prompt)
}

func appendNotices(ctx context.Context, tx pgx.Tx, news map[string]notice) error {
	audiences := map[notice][]string{}
	for id, n := range news {
		audiences[n] = append(audiences[n], journal.WorkstationTopic(id))
	}
	for n, topics := range audiences {
		entry := journal.Entry{Stream: journal.Live, Type: n.event, RecordID: n.guard, Topics: topics, Data: n.data}
		if err := journal.Append(ctx, tx, entry); err != nil {
			return err
		}
	}
	return nil
}

// FlushBursts sends sync_required to up to batch workstations whose held events are due.
func FlushBursts(ctx context.Context, tx pgx.Tx, batch int) (int, error) {
	type burst struct {
		WorkstationID string
		Count         int
	}
	due, err := db.All[burst](ctx, tx, `
		UPDATE bursts b SET held = 0, due_at = NULL
		FROM (SELECT workstation_id, held FROM bursts WHERE due_at <= now() LIMIT $1 FOR UPDATE SKIP LOCKED) due
		WHERE b.workstation_id = due.workstation_id
		RETURNING b.workstation_id, due.held`, batch)
	if err != nil {
		return 0, err
	}
	news := map[string]notice{}
	for _, b := range due {
		news[b.WorkstationID] = notice{event: "subscription.sync_required", data: syncRequired{b.Count}}
	}
	return len(due), appendNotices(ctx, tx, news)
}

// StartQuiet begins a quiet spell for a workstation that has just started to
// listen, and so has heard none of the events that came before.
func StartQuiet(ctx context.Context, q db.Querier, workstationID string) error {
	_, err := q.Exec(ctx, `DELETE FROM bursts WHERE workstation_id = $1 AND held = 0`, workstationID)
	return err
}
