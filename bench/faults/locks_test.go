//go:build linux

package faults_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/interlock-cad/interlock/client"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

const lockers = 6

var (
	lockedParts = []string{"locked-1", "locked-2", "locked-3"}
	objects     = [...]string{"", "Sketch", "Sketch001"} // the first claims the whole level
)

// step is one thing that a client was told about a lock.
type step struct {
	part    string
	outcome string // granted, refused, released, or unknown: it asked, and no answer came
	holder  int    // of a refusal, whoever is in the way; otherwise the client
	wanted  int    // the index of the object asked for
	object  int    // and of the one held, or -1 if it is none of them
	asker   int
	session string
	fence   int64
}

// lockState is the model of one item's locks.
type lockState struct {
	slots [len(objects)]struct {
		holder         int
		session, ended string // the session is empty if the lock is free
		fence          int64
	}
	// A request that got no answer may take effect at any later time. The model lets it
	// do so just before the first refusal that shows that it has.
	unanswered [lockers][len(objects)]int
}

func collide(a, b int) bool { return a == b || a == 0 || b == 0 }

// grant gives a session its lock if it may have it, and reports whether it now has.
func (s *lockState) grant(st step) bool {
	for i, slot := range s.slots {
		if slot.session != "" && slot.holder != st.holder && collide(i, st.object) {
			return false
		}
	}
	slot := &s.slots[st.object]
	if slot.session == "" && slot.ended != st.session {
		slot.holder, slot.session = st.holder, st.session
	}
	return slot.session == st.session
}

func (s lockState) after(st step) (legal bool, next any) {
	if st.object < 0 { // a refusal named an object that nobody asked for
		return false, s
	}
	slot := &s.slots[st.object]
	switch st.outcome {
	case "unknown":
		s.unanswered[st.holder][st.object]++
		legal = true
	case "granted":
		legal = s.grant(st) && st.fence > slot.fence
		slot.fence = st.fence
	case "refused":
		if slot.session == "" {
			s.unanswered[st.holder][st.object]--
		}
		legal = s.unanswered[st.holder][st.object] >= 0 && st.holder != st.asker && collide(st.wanted, st.object) && s.grant(st)
	case "released":
		legal = slot.session == st.session
		slot.session, slot.ended = "", st.session
	}
	return legal, s
}

// lockHistory is what all the lockers were told, and when.
type lockHistory struct {
	start time.Time
	mu    sync.Mutex
	steps []porcupine.Operation
}

func (h *lockHistory) add(st step, called time.Time) {
	h.mu.Lock()
	defer h.mu.Unlock()
	op := porcupine.Operation{ClientId: st.asker, Input: st, Call: int64(called.Sub(h.start)), Return: int64(time.Since(h.start))}
	if st.outcome == "unknown" {
		op.Return = op.Call
	}
	h.steps = append(h.steps, op)
}

func (h *lockHistory) count(outcome string) (n int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, op := range h.steps {
		if op.Input.(step).outcome == outcome {
			n++
		}
	}
	return n
}

// cycle asks once for any lock, and gives it up if it gets it.
func (h *lockHistory) cycle(ctx context.Context, me int, u user) error {
	st := step{part: lockedParts[rand.N(len(lockedParts))], asker: me, holder: me, wanted: rand.N(len(objects))}
	st.object = st.wanted
	attempt, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	called := time.Now()
	lock, err := u.Lock(attempt, st.part, client.Claim{WorkstationID: u.station, Level: "sketch", ObjectID: objects[st.wanted]})
	switch refusal, _ := errors.AsType[*client.Error](err); {
	case err == nil:
		st.outcome, st.session, st.fence = "granted", lock.SessionID, lock.Fence
	case isOutage(err):
		st.outcome = "unknown"
	case refusal != nil && refusal.Holder != nil:
		st.outcome, st.session, st.object = "refused", refusal.Holder.SessionID, slices.Index(objects[:], refusal.Holder.ObjectID)
		st.holder, _ = strconv.Atoi(strings.TrimPrefix(refusal.Holder.User, "locker"))
	default:
		return err
	}
	if h.add(st, called); err != nil {
		return nil // it is in the history
	}

	time.Sleep(rand.N(20 * time.Millisecond))
	tries := 0
	st.outcome, called = "released", time.Now()
	err = insist(ctx, func(ctx context.Context) error { tries++; return u.Unlock(ctx, st.part, st.session) })
	if err != nil && (tries == 1 || client.Code(err) != "not_found") {
		return fmt.Errorf("%s lost the lock %s: %w", u.name, st.session, err)
	}
	h.add(st, called)
	return nil
}

func (h *lockHistory) check() error {
	for _, part := range lockedParts {
		steps := slices.DeleteFunc(slices.Clone(h.steps), func(op porcupine.Operation) bool { return op.Input.(step).part != part })
		if verdict := porcupine.CheckOperationsTimeout(porcupine.Model{
			Init: func() any { return lockState{} },
			Step: func(state, st, _ any) (bool, any) { return state.(lockState).after(st.(step)) },
		}, steps, 2*time.Minute); verdict != porcupine.Ok {
			return fmt.Errorf("the history of %s is not linearizable: %s", part, verdict)
		}
	}
	return nil
}

func TestARefusalOverAnObjectThatNobodyAskedForIsIllegal(t *testing.T) {
	h := lockHistory{start: time.Now()}
	h.add(step{part: lockedParts[0], outcome: "refused", holder: 1, object: -1, session: "s"}, h.start)
	Contains(t, fmt.Sprint(h.check()), "not linearizable: Illegal")
}
