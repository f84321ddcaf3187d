package sessions

import (
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/records"
)

// about is the start of every event about a session.
type about struct {
	items.Subject
	SessionID string `json:"session_id"`
}

// holding says whose session it is, and on what.
type holding struct {
	User     string  `json:"user"`
	Level    string  `json:"context_level"`
	ObjectID *string `json:"object_id"`
}

func (l *lock) about() about {
	return about{items.Subject{ItemID: l.item.id, PartNumber: l.item.partNumber}, l.id}
}
func (l *lock) holding() holding { return holding{l.user, l.level, db.Null(l.object)} }

type sessionAcquired struct {
	about
	holding
	Interference string `json:"interference" enum:"none,soft"`
}

type sessionReleased struct {
	about
	holding
	Reason string `json:"reason" doc:"One of released, checkpoint, handoff, expired, force_released and workstation_deleted."`
}

type interferenceDetected struct {
	about
	Conflict conflict `json:"conflict"`
}

type interferenceResolved struct {
	about
	Conflict conflict `json:"resolved_conflict"`
}

type handoffRequested struct {
	about
	holding
	Requester string `json:"requester"`
	Message   string `json:"message"`
}

type handoffAnswered struct {
	handoffRequested
	Answer string `json:"answer" enum:"release,defer"`
}

type forceReleased struct {
	about
	holding
	forced
	Admin  string `json:"admin"`
	Reason string `json:"reason"`
}

func (s Session) about() about     { return about{SessionID: s.SessionID} }
func (s Session) holding() holding { return holding{s.User, s.Level, s.ObjectID} }

func declareEvents(r *api.Router) {
	api.Event[sessionAcquired](r, "edit.session_acquired", "A lock was granted.")
	api.Event[sessionReleased](r, "edit.session_released", "A lock has ended.")
	api.Event[interferenceDetected](r, "edit.interference_detected", "Another lock has come to overlap the session.")
	api.Event[interferenceResolved](r, "edit.interference_resolved", "Another lock no longer overlaps the session.")
	api.Event[handoffRequested](r, "edit.handoff_requested", "Someone asks the holder to let go.")
	api.Event[handoffAnswered](r, "edit.handoff_answered", "The holder has answered that.")
	api.Event[forceReleased](r, "edit.force_released", "An admin frees a lock. edit.session_released follows.")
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
