package sessions

import (
	"context"
	"slices"

	"github.com/interlock-cad/interlock/internal/server/api"
)

const (
	maxBatchedCone = 1000 // nodes; a larger one would hold up the others
	batchAttempts  = 3
)

// request is a lock to take, or one to give up.
type request struct {
	claim
	release   bool
	token     string // its hash
	part      string // its key
	sessionID string
}

func (r request) sendsCone() bool { return len(r.Cone) > 0 }
func (r request) needsCone() bool { return r.ObjectID != "" }

// outcome is what became of a request.
type outcome struct {
	done bool // in a batch; if not, and there is no error, it must go on alone
	err  error

	verdict   verdict
	lock      *lock // that the verdict is about
	conflicts []conflict
	head      string
	warning   string
}

// tryBatch has a request decided with the others that arrive with it. One with a key to store never is.
func (s *Service) tryBatch(ctx context.Context, c *api.Call, r request) outcome {
	if c.HasKey() || len(r.Cone) > maxBatchedCone {
		return outcome{}
	}
	r.token = string(c.TokenHash())
	out, err := s.batch.Do(ctx, r)
	if err != nil {
		out.err = err
	}
	return out
}

// pending is a request of a batch that is not done yet.
type pending struct {
	request
	out  *outcome
	read bool // what is known of it was read for it
}

// runBatch settles what it can without waiting for a row lock. As a rule that takes one statement.
func (s *Service) runBatch(ctx context.Context, requests []request) ([]outcome, error) {
	outcomes, todo := make([]outcome, len(requests)), make([]*pending, len(requests))
	for i, r := range requests {
		todo[i] = &pending{request: r, out: &outcomes[i]}
	}
	for attempt := 0; attempt < batchAttempts && len(todo) > 0; attempt++ {
		var err error
		if todo, err = s.attempt(ctx, todo); err != nil {
			s.known = newKnowledge() // nobody knows what was committed
			for _, p := range todo {
				p.out.err = err
			}
			break
		}
	}
	return outcomes, nil
}

// attempt reads what it lacks, decides and commits. It returns the requests that are worth another try.
func (s *Service) attempt(ctx context.Context, todo []*pending) ([]*pending, error) {
	var unknown []request
	for _, p := range todo {
		if p.read = !s.known.allows(p.request); p.read {
			unknown = append(unknown, p.request)
		}
	}
	if len(unknown) > 0 {
		if err := s.known.read(ctx, s.db, unknown); err != nil {
			return todo, err
		}
	}

	var again []*pending
	c, groups := newChanges(), s.known.group(todo)
	for i, group := range groups {
		c.group = int32(i)
		for _, p := range group {
			if s.known.allows(p.request) {
				*p.out = s.known.decide(c, p.request)
			} else if !p.read {
				again = append(again, p)
			}
		}
	}
	if len(c.assumed) == 0 {
		return again, nil
	}
	failed, err := c.commit(ctx, s.db, &s.known.rights)
	if err != nil {
		return todo, err
	}
	for it, assumed := range c.assumed {
		if slices.Contains(failed, assumed.group) {
			delete(s.known.items, it.id)
		}
	}
	for i, group := range groups {
		for _, p := range group {
			if p.out.done && slices.Contains(failed, int32(i)) {
				*p.out, again = outcome{}, append(again, p)
			}
		}
	}
	return again, nil
}

// allows reports whether all is known that a request depends on, and shows that its caller may make it.
// A reservation ends by the database's clock, so a request for an item with one goes on alone.
func (k *knowledge) allows(r request) bool {
	caller, signedIn := k.callers[r.token]
	s, known := k.around(r.part)
	if !signedIn || !known {
		return false
	}
	if r.release {
		l := s.lock(r.sessionID)
		return l != nil && l.accountID == caller.ID
	}
	_, hasCone := s.cones[r.ObjectID]
	return caller.Role != api.Viewer && overlap(s.writers, caller.Principals) && k.workstations[r.WorkstationID].AccountID == caller.ID &&
		(hasCone || !r.needsCone()) && len(s.reservations) == 0
}

func (k *knowledge) decide(c *changes, r request) (out outcome) {
	s, _ := k.around(r.part)
	if caller := k.callers[r.token]; r.release {
		c.end(s, s.lock(r.sessionID), "released", caller.Username)
	} else {
		out = c.acquire(s, caller, k.workstations[r.WorkstationID], r)
		k.count(r.Cone)
	}
	if out.done = true; k.size > maxKnowledge {
		clear(k.callers) // which makes the next request read, and start afresh
	}
	return out
}

// group divides requests so that no two groups depend on one item.
func (k *knowledge) group(requests []*pending) [][]*pending {
	groups, groupOf := make([][]*pending, len(requests)), map[string]int{}
	mergedInto := make([]int, len(requests))
	for i, p := range requests {
		groups[i], mergedInto[i] = []*pending{p}, i
		s, known := k.around(p.part)
		if !known {
			continue
		}
		for _, id := range append([]string{s.id}, s.assemblyIDs...) {
			if other, seen := groupOf[id]; seen {
				for other != mergedInto[other] {
					other = mergedInto[other]
				}
				if other != i {
					groups[i], groups[other], mergedInto[other] = append(groups[other], groups[i]...), nil, i
				}
			}
			groupOf[id] = i
		}
	}
	return groups
}
