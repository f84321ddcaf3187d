package sessions

// The rules of locking. They read no clock and no database.

const maxPerItem = 1000

// target is what a lock is on: one object at a level, or with no object the whole level.
type target struct{ level, object string }

// excludes is hard interference: two workstations never hold such targets of one item.
func (t target) excludes(other target) bool {
	return t.level == other.level && (t.object == "" || other.object == "" || t.object == other.object)
}

type verdict int

const (
	granted  verdict = iota
	renewed          // the workstation has this very lock
	held             // another workstation is in the way
	reserved         // it was just handed to someone else
	full
)

// decide answers a request for a lock on an item. It also returns the lock that the verdict is about.
func (it *item) decide(want *lock) (verdict, *lock) {
	for _, l := range it.locks {
		if l.workstationID == want.workstationID && l.target == want.target {
			return renewed, l
		}
	}
	for _, l := range it.locks {
		if l.workstationID != want.workstationID && l.excludes(want.target) {
			return held, l
		}
	}
	for _, r := range it.reservations {
		if r.accountID != want.accountID && r.excludes(want.target) {
			return reserved, r
		}
	}
	if len(it.locks) >= maxPerItem {
		return full, nil
	}
	return granted, want
}

// overlaps is soft interference, of which both holders are warned, between locks on one item or on
// two of which one uses the other. It also returns the features that both edits reach.
func (l *lock) overlaps(other *lock) (shared []string, ok bool) {
	switch {
	case l.workstationID == other.workstationID:
		return nil, false
	case l.item.id != other.item.id:
		return nil, true
	case l.cone == nil || other.cone == nil: // without a cone, an overlap cannot be ruled out
		return nil, l.level == other.level
	}
	shared = l.cone.intersect(other.cone)
	return shared, len(shared) > 0
}
