package sessions

import (
	"fmt"
	"strings"

	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/records"
)

// conflict describes a session to the holder of one that it overlaps.
type conflict struct {
	SessionID   string   `json:"session_id"`
	User        string   `json:"user"`
	Level       string   `json:"context_level"`
	ObjectID    *string  `json:"object_id"`
	SharedNodes []string `json:"shared_nodes" doc:"The first 1,000."`
	Message     string   `json:"message"`
	PartNumber  string   `json:"part_number,omitempty" doc:"If the session is on a linked item."`
}

func (l *lock) describeTo(other *lock, shared []string) conflict {
	const listed, named = 1000, 5
	c := conflict{l.id, l.user, l.level, db.Null(l.object), append([]string{}, shared[:min(len(shared), listed)]...), "", ""}
	switch c.Message = l.user + " is editing " + l.holder().Claim(); {
	case l.item.id != other.item.id:
		c.PartNumber = l.item.partNumber
		c.Message += " in " + c.PartNumber + ", and one of the two items uses the other"
	case len(shared) == 0:
		c.Message += "; without a feature graph, an overlap cannot be ruled out"
	case len(shared) <= named:
		c.Message += "; both edits reach " + strings.Join(shared, ", ")
	default:
		c.Message += fmt.Sprintf("; both edits reach %s and %d more", strings.Join(shared[:named], ", "), len(shared)-named)
	}
	return c
}

func interference(conflicts []conflict) string {
	if len(conflicts) > 0 {
		return "soft"
	}
	return "none"
}

// about is the start of every event about a session.
type about struct {
	ItemID     string `json:"item_id"`
	PartNumber string `json:"part_number"`
	SessionID  string `json:"session_id"`
}

// holding says whose session it is, and on what.
type holding struct {
	User     string  `json:"user"`
	Level    string  `json:"context_level"`
	ObjectID *string `json:"object_id"`
}

func (l *lock) about() about     { return about{l.item.id, l.item.partNumber, l.id} }
func (l *lock) holding() holding { return holding{l.user, l.level, db.Null(l.object)} }

type sessionAcquired struct {
	about
	holding
	Interference string `json:"interference" enum:"none,soft"`
}

type sessionReleased struct {
	about
	holding
	Reason string `json:"reason"`
}

type interferenceDetected struct {
	about
	Conflict conflict `json:"conflict"`
}

type interferenceResolved struct {
	about
	Conflict conflict `json:"resolved_conflict"`
}

// event is an entry for the journal.
type event struct {
	journal.Entry
	toViewers bool // it is also for the topics of its record, which is an item
}

// toViewers addresses an event to all who list an item, subscribe to it or hold a session on it.
func toViewers(it *item, e journal.Entry) event {
	e.RecordID, e.Topics = it.id, append(make([]string, 0, len(it.locks)+1), journal.Everything)
	for _, l := range it.locks {
		e.Topics = append(e.Topics, journal.WorkstationTopic(l.workstationID))
	}
	return event{e, true}
}

// warning tells the holder of one lock that an overlap with another has begun or ended. If that is on
// an item that not everyone may read, only the holder is told, and only if they may.
func warning(to, of *lock, shared []string, begun bool) event {
	e := journal.Entry{Stream: journal.Live}
	if c := of.describeTo(to, shared); begun {
		e.Type, e.Data = "edit.interference_detected", interferenceDetected{to.about(), c}
	} else {
		e.Type, e.Data = "edit.interference_resolved", interferenceResolved{to.about(), c}
	}
	if to.item.id == of.item.id || overlap(of.item.readers, []string{"public", records.Everyone}) {
		return toViewers(to.item, e)
	}
	e.RecordID, e.Topics = of.item.id, []string{journal.WorkstationTopic(to.workstationID)}
	return event{Entry: e}
}
