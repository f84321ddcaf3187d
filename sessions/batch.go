package sessions

import (
	"context"
	"strings"

	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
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
	Decision *decision // nil for a release, and for a grant that meets no other session
}

// runBatch carries out errands in one statement and one commit, but for those that
// would have to wait for another transaction.
func (s *Service) runBatch(ctx context.Context, errands []errand) ([]done, error) {
	var tokens [][]byte
	var parts, sessions, stations, levels, objects, cones, bases []string
	for _, e := range errands {
		tokens, parts, sessions = append(tokens, e.token), append(parts, e.part), append(sessions, e.session)
		stations, levels, objects = append(stations, e.WorkstationID), append(levels, e.Level), append(objects, e.ObjectID)
		cones, bases = append(cones, strings.Join(e.cone(), "\n")), append(bases, e.BaseHash) // no key has a line end
	}
	found, err := db.All[done](ctx, s.db, `SELECT * FROM lock_batch($1, $2, $3, $4, $5, $6, $7, $8, $9)`,
		tokens, parts, sessions, stations, levels, objects, cones, bases, maxPerItem)
	answers := make([]done, len(errands))
	for _, d := range found {
		answers[d.Index-1] = d
	}
	return answers, err
}

// tryBatch reports whether an errand was carried out with the next batch. If not, it
// needs a statement of its own, as a request with a key to store always does.
func (s *Service) tryBatch(ctx context.Context, c *api.Call, e errand) (done, bool, error) {
	if c.HasKey() || len(e.Cone) > maxBatchedCone {
		return done{}, false, nil
	}
	d, err := s.batch.Do(ctx, e)
	return d, d.Index > 0, err
}

const maxBatchedCone = 1000
