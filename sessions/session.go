package sessions

import (
	"context"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
)

// Holder says who has a lock, and on what.
type Holder struct {
	SessionID   string    `json:"session_id"`
	User        string    `json:"user"`
	Workstation string    `json:"workstation"`
	Level       string    `json:"context_level"`
	ObjectID    *string   `json:"object_id"`
	AcquiredAt  time.Time `json:"acquired_at"`
}

// Claim describes what is held, for a message.
func (h Holder) Claim() string {
	if h.ObjectID == nil {
		return "the whole " + h.Level + " level"
	}
	return *h.ObjectID
}

// Session is a live lock.
type Session struct {
	Holder
	ItemID        string    `json:"item_id"`
	PartNumber    string    `json:"part_number"`
	Fence         int64     `json:"fence"`
	LastHeartbeat time.Time `json:"last_heartbeat"`
	Requesters    []string  `json:"handoff_requested_by"`
	AccountID     string    `json:"-"`
	Cone          []string  `json:"dependency_cone,omitempty" db:"-" doc:"Only if it was asked for."`
}

const selectSessions = `
	SELECT h.id, username, workstation, level, object_id, acquired_at, item_id, part_number, h.fence, last_heartbeat,
	       ARRAY(SELECT username FROM handoff_requests q JOIN accounts a ON a.id = q.account_id
	             WHERE session_id = h.id ORDER BY requested_at),
	       account_id
	FROM holders h JOIN items i ON i.id = item_id `

// OnItem returns an item's sessions, oldest first.
func OnItem(ctx context.Context, q db.Querier, itemID string) ([]Session, error) {
	return db.All[Session](ctx, q, selectSessions+`WHERE item_id = $1 ORDER BY h.fence`, itemID)
}

// HolderOfFile returns the oldest session of someone who holds every level of an item whole, which is to lock its file.
func HolderOfFile(live []Session) (Session, bool) {
	const levels = 3
	whole := slices.DeleteFunc(slices.Clone(live), func(s Session) bool { return s.ObjectID != nil })
	if len(whole) < levels || slices.ContainsFunc(whole, func(s Session) bool { return s.AccountID != whole[0].AccountID }) {
		return Session{}, false
	}
	return whole[0], true // no level is held whole twice
}

func find(ctx context.Context, q db.Querier, item items.Ref, id string) (Session, error) {
	return db.One[Session](ctx, q, problem.NotFound("%s has no session %.80q; it may have ended", item.PartNumber, id),
		selectSessions+`WHERE item_id = $1 AND h.id = $2`, item.ID, id)
}

// lockAndFind returns a session that cannot end before tx does.
func lockAndFind(ctx context.Context, tx pgx.Tx, caller api.Caller, p Path) (Session, error) {
	item, err := items.Find(ctx, tx, caller, p.PartNumber)
	if err != nil {
		return Session{}, err
	}
	if err := items.Lock(ctx, tx, item.ID); err != nil {
		return Session{}, err
	}
	return find(ctx, tx, item, p.ID)
}

// ErrNotYours returns the refusal for someone who acts as if they held s.
func (s Session) ErrNotYours() error {
	return problem.Forbidden("this session is %s's; ask them for a handoff, or an admin to force it free", s.User)
}

type sessionPage struct {
	Sessions []Session `json:"sessions"`
	api.More
}

type listInput struct {
	items.Path
	Cones bool `query:"cones" doc:"Add each session's cone."`
}

func (s *Service) listItem(ctx context.Context, c *api.Call, in *listInput) (page sessionPage, err error) {
	item, err := items.Find(ctx, s.db, c.Caller, in.PartNumber)
	if err != nil {
		return page, err
	}
	if page.Sessions, err = OnItem(ctx, s.db, item.ID); err != nil || !in.Cones {
		return page, err
	}
	// Streamed, since each of many sessions may have a cone of megabytes.
	return page, c.Send(api.JSON, func(out *api.Output) error {
		out.Text(`{"sessions":[`)
		defer out.Text(`],"cursor":null}` + "\n")
		left := page.Sessions
		return c.Steps(out, func(ctx context.Context) (bool, error) {
			ids := make([]string, len(left))
			for i, session := range left {
				ids[i] = session.SessionID
			}
			cones, more, err := db.Some[struct{ Keys []string }](ctx, s.db, `
				SELECT cone FROM unnest($1::text[]) WITH ORDINALITY wanted (id, n) LEFT JOIN edit_sessions USING (id) ORDER BY n`, ids)
			if err != nil {
				return false, err
			}
			for i, session := range left[:len(cones)] {
				session.Cone = cones[i].Keys
				out.Item(session)
			}
			left = left[len(cones):]
			return more, nil
		})
	})
}

func (s *Service) listAll(ctx context.Context, c *api.Call, in *api.Page) (page sessionPage, err error) {
	after, err := in.After()
	if err != nil {
		return page, err
	}
	found, err := api.Rows[Session](ctx, s.db, in, selectSessions+`
		JOIN records r ON r.id = item_id WHERE readers && $1 AND h.id > $2 ORDER BY h.id LIMIT $3`,
		c.Principals, after, in.Fetch())
	page.Sessions, page.More = api.Cut(*in, found, func(s Session) string { return s.SessionID })
	return page, err
}
