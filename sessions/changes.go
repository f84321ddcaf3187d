package sessions

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/journal"
)

// worthNumbering is how many events a batch must have, for it to pay to write them straight into the journal.
const worthNumbering = 32

// changes are decisions that have been made in the items in memory, and are still to be committed.
// They fall into groups with no item in common, each of which is committed whole or not at all.
type changes struct {
	group    int32 // that further decisions belong to
	assumed  map[*item]assumption
	sessions []sessionChange
	events   []groupedEvent
}

// assumption is the version that an item had when a group first looked at it.
type assumption struct {
	group   int32
	version int64
}

type sessionChange struct {
	*lock
	group    int32
	verb     string // grant, renew or end
	base     string
	coneSent bool
}

type groupedEvent struct {
	event
	group int32
}

func newChanges() *changes { return &changes{assumed: map[*item]assumption{}} }

// assume notes the items that a decision rests on.
func (c *changes) assume(s surroundings) {
	for _, it := range append([]*item{s.item}, s.assemblies...) {
		if _, noted := c.assumed[it]; !noted {
			c.assumed[it] = assumption{c.group, it.version}
		}
	}
}

func (c *changes) change(s surroundings, change sessionChange) {
	change.group, s.version = c.group, rand.Int64()
	for _, assembly := range s.assemblies {
		assembly.version = s.version
	}
	c.sessions = append(c.sessions, change)
}

func (c *changes) tell(events ...event) {
	for _, e := range events {
		c.events = append(c.events, groupedEvent{e, c.group})
	}
}

// acquire decides a request for a lock, from a caller who may make it.
func (c *changes) acquire(s surroundings, caller api.Caller, station workstation, r request) (out outcome) {
	c.assume(s)
	want := &lock{
		target: target{r.Level, r.ObjectID}, id: r.sessionID, item: s.item, cone: s.cones[r.ObjectID],
		accountID: caller.ID, user: caller.Username, workstationID: station.ID, workstation: station.Name,
	}
	if r.sendsCone() {
		want.cone = newCone(r.cone())
	}
	if want.cone != nil && !s.hasRoomFor(want.cone) {
		want.cone = nil
	}
	switch out.verdict, out.lock = s.decide(want); out.verdict {
	case granted:
		s.fence++
		want.fence = s.fence
		s.setLocks(append(s.locks, want))
		c.change(s, sessionChange{lock: want, verb: "grant", base: r.BaseHash, coneSent: r.sendsCone()})
	case renewed:
		c.change(s, sessionChange{lock: out.lock, verb: "renew", base: r.BaseHash})
	default:
		return out
	}

	out.head, out.warning, out.conflicts = s.head, s.unknown[r.ObjectID], []conflict{}
	var warnings []event
	for _, other := range s.neighbours() {
		shared, overlaps := out.lock.overlaps(other)
		if !overlaps {
			continue
		}
		if other.item.id == s.id || overlap(other.item.readers, caller.Principals) {
			out.conflicts = append(out.conflicts, other.describeTo(out.lock, shared))
		}
		warnings = append(warnings, warning(other, out.lock, shared, true))
	}
	if out.verdict == granted {
		c.tell(toViewers(s.item, journal.Entry{
			Stream: journal.Audit, Type: "edit.session_acquired", Actor: caller.Username,
			Data: sessionAcquired{want.about(), want.holding(), interference(out.conflicts)},
		}))
		c.tell(warnings...)
	}
	return out
}

// end ends a session. The events come first, while its holder is still a viewer.
func (c *changes) end(s surroundings, l *lock, reason, actor string) {
	c.assume(s)
	c.tell(toViewers(s.item, journal.Entry{
		Stream: journal.Audit, Type: "edit.session_released", Actor: actor, Data: sessionReleased{l.about(), l.holding(), reason},
	}))
	for _, other := range s.neighbours() {
		if shared, overlaps := l.overlaps(other); overlaps {
			c.tell(warning(other, l, shared, false))
		}
	}
	s.setLocks(slices.DeleteFunc(s.locks, func(other *lock) bool { return other == l }))
	c.change(s, sessionChange{lock: l, verb: "end"})
}

// commit writes the groups whose items are unchanged and free, provided that the version of all
// rights is the given one, if one is given. It returns the groups that failed.
func (c *changes) commit(ctx context.Context, q db.Querier, rights *int64) (failed []int32, err error) {
	var its struct {
		groups                        []int32
		ids                           []string
		versions, newVersions, fences []int64
	}
	for it, assumed := range c.assumed {
		its.groups, its.ids, its.fences = append(its.groups, assumed.group), append(its.ids, it.id), append(its.fences, it.fence)
		its.versions, its.newVersions = append(its.versions, assumed.version), append(its.newVersions, it.version)
	}
	ss, es, seqs := c.sessions, c.events, map[string]int32{}
	var at time.Time
	err = q.QueryRow(ctx, `SELECT * FROM commit_sessions(
			$1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18, $19, $20, $21, $22, $23, $24, $25, $26, $27, $28)`,
		rights, its.groups, its.ids, its.versions, its.newVersions, its.fences,

		column(ss, func(s sessionChange) int32 { return s.group }),
		column(ss, func(s sessionChange) string { return s.verb }),
		column(ss, func(s sessionChange) string { return s.id }),
		column(ss, func(s sessionChange) string { return s.item.id }),
		column(ss, func(s sessionChange) string { return s.workstationID }),
		column(ss, func(s sessionChange) string { return s.accountID }),
		column(ss, func(s sessionChange) string { return s.level }),
		column(ss, func(s sessionChange) string { return s.object }),
		column(ss, sessionChange.coneText),
		column(ss, func(s sessionChange) bool { return s.coneSent }),
		column(ss, func(s sessionChange) string { return s.base }),
		column(ss, func(s sessionChange) int64 { return s.fence }),

		column(es, func(e groupedEvent) int32 { return e.group }),
		column(es, func(e groupedEvent) string { return e.Stream }),
		column(es, func(e groupedEvent) int32 { seqs[e.Stream]++; return seqs[e.Stream] }),
		column(es, func(e groupedEvent) string { return e.Type }),
		column(es, func(e groupedEvent) string { return e.Actor }),
		column(es, func(e groupedEvent) string { return e.RecordID }),
		column(es, func(e groupedEvent) bool { return e.toViewers }),
		column(es, func(e groupedEvent) string { return lines(e.Topics) }),
		column(es, func(e groupedEvent) []byte { return recordrules.Encode(e.Data) }),
		rights != nil && len(es) >= worthNumbering,
	).Scan(&failed, &at)
	for _, s := range ss {
		if s.verb == "grant" {
			s.acquiredAt = at
		}
	}
	return failed, err
}

// commitLocked is commit for items that tx locked before it read them.
func (c *changes) commitLocked(ctx context.Context, tx pgx.Tx) error {
	failed, err := c.commit(ctx, tx, nil)
	if len(failed) > 0 {
		return errors.New("sessions were changed on an item that was not locked")
	}
	return err
}

func (s sessionChange) coneText() string {
	if s.verb != "grant" || s.cone == nil {
		return ""
	}
	return lines(s.cone.nodes)
}

// lines packs a list into one value, since Postgres has no arrays of lists. No key or topic has a line end.
func lines(list []string) string { return strings.Join(list, "\n") }

func column[Row, Value any](rows []Row, of func(Row) Value) []Value {
	values := make([]Value, len(rows))
	for i, row := range rows {
		values[i] = of(row)
	}
	return values
}
