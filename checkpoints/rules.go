package checkpoints

import (
	"cmp"
	"fmt"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/merge"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/sessions"
)

const (
	manual   = "manual"
	autosave = "autosave"
)

// effect is what a push does besides moving the head.
type effect struct {
	announces bool   // it tells the subscribers on "latest"
	releases  string // it ends the named session, if that is of this level
}

var effects = map[string]effect{
	"sketch_close":   {releases: "sketch"},
	"body_close":     {announces: true, releases: "partdesign"},
	"assembly_close": {announces: true, releases: "assembly"},
	manual:           {announces: true},
	autosave:         {},
}

// course is the way that a push takes to the head.
type course int

const (
	replace course = iota // it was made from the head, or does not say what from
	merging               // the head has moved on since its base
	unknownBase
	missingBase
)

// lineage is what is known of where a push comes from. Each field is a hash, or empty.
type lineage struct {
	file, head string
	declared   string // the base that it names
	base       string // the file of the head's past that this stands for, if the server has one
}

func (l lineage) course(requireBase bool) course {
	switch {
	case l.declared == l.head, l.file == l.head, l.base != "" && l.base == l.head:
		return replace
	case l.base != "":
		return merging
	case l.declared != "":
		return unknownBase
	case requireBase:
		return missingBase
	}
	return replace
}

// lockedByOther refuses an edit if the lock that has the say over it is someone else's: the one that covers
// it most closely, and of those the oldest. So a sketch's holder may change it inside another's body, and
// asking for a held object at another level gains nothing. Over what is of no level, such as
// a spreadsheet, whoever holds all the levels has the say.
func lockedByOther(edits []change.Edit, live []sessions.Session, accountID string) *problem.Error {
	ofFile, locked := sessions.HolderOfFile(live)
	if !locked {
		ofFile.AccountID = accountID
	}
	for _, e := range edits {
		closest, say := change.Uncovered, ofFile
		for _, s := range live {
			if d := e.Distance(s.Level, *cmp.Or(s.ObjectID, new(""))); d < closest {
				closest, say = d, s
			}
		}
		if say.AccountID != accountID {
			return problem.Conflict(problem.CodeLockedByOther, "the push changes %s, and %s holds the lock on %s; ask for a handoff, then push again",
				e.Object, say.User, say.Claim()).With("holder", say.Holder).With("object", e.Object)
		}
	}
	return nil
}

// fileLockedByOther is that for a push whose edits cannot be told apart. The oldest lock on a whole level has the
// say. A FreeCAD file that cannot be read may have lost any object, so there a lock on one counts too.
func fileLockedByOther(live []sessions.Session, accountID string, hasObjects bool) *problem.Error {
	for _, s := range live {
		switch whole := s.ObjectID == nil; {
		case s.AccountID == accountID && whole && !hasObjects:
			return nil
		case s.AccountID != accountID && (whole || hasObjects):
			return problem.Conflict(problem.CodeLockedByOther, "the push replaces the whole file, and %s holds the lock on %s; ask for a handoff, then push again",
				s.User, s.Claim()).With("holder", s.Holder)
		}
	}
	return nil
}

func errSessionLost() *problem.Error {
	return problem.Conflict(problem.CodeSessionLost, "the session has expired, or was released or forced free; lock again, then push again")
}

func errStale(why string) *problem.Error {
	return problem.Conflict(problem.CodeStaleBase, "the head is not the file that this one was edited from, and %s; pull, redo the edit and push again, or take one side whole with `interlock resolve`", why)
}

func errUnmergeable(cause error) *problem.Error {
	return errStale(fmt.Sprintf("the two cannot be merged: %v", cause))
}

func errConflicts(conflicts []merge.Conflict) *problem.Error {
	first := conflicts[0]
	var more string
	if len(conflicts) > 1 {
		more = fmt.Sprintf(", and at %d more", len(conflicts)-1)
	}
	return problem.Conflict(problem.CodeMergeConflict, "the push conflicts with the head at %s (%s)%s; choose sides with `interlock resolve`",
		first.Name(), first.Reason, more).With("conflicts", conflicts)
}
