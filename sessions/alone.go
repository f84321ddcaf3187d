package sessions

import (
	"context"
	"strings"

	"github.com/interlock-cad/interlock/internal/api"
	"github.com/interlock-cad/interlock/internal/db"
)

// errand is a lock to take or, with no level, one to give up.
type errand struct {
	token   []byte
	part    string
	session string
	claim
}

// done is the answer to an errand. The zero value means that it was left alone.
type done struct {
	Index    int
	Fence    int64
	HeadHash *string
}

// runAlone carries out, in one statement and one commit, the errands to which no
// rule applies: those whose item has no other session, no first claim and no links.
func (s *Service) runAlone(ctx context.Context, errands []errand) ([]done, error) {
	var tokens [][]byte
	var parts, sessions, stations, levels, objects, cones, bases []string
	for _, e := range errands {
		tokens, parts, sessions = append(tokens, e.token), append(parts, e.part), append(sessions, e.session)
		stations, levels, objects = append(stations, e.WorkstationID), append(levels, e.Level), append(objects, e.ObjectID)
		cones, bases = append(cones, strings.Join(e.cone(), "\n")), append(bases, e.BaseHash) // no key has a line end
	}
	found, err := db.All[done](ctx, s.db, `SELECT * FROM lock_alone($1, $2, $3, $4, $5, $6, $7, $8)`,
		tokens, parts, sessions, stations, levels, objects, cones, bases)
	answers := make([]done, len(errands))
	for _, d := range found {
		answers[d.Index-1] = d
	}
	return answers, err
}

// tryAlone reports whether an errand was carried out with the next batch. If not, the
// general path decides it. A request with a key to store always goes that way.
func (s *Service) tryAlone(ctx context.Context, c *api.Call, e errand) (done, bool, error) {
	if c.HasKey() || len(e.Cone) > maxBatchedCone {
		return done{}, false, nil
	}
	d, err := s.alone.Do(ctx, e)
	return d, d.Index > 0, err
}

const maxBatchedCone = 1000
