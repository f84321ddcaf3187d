package agent

import (
	"context"
	"encoding/json"
	"time"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/client/outbox"
	"github.com/interlock-cad/interlock/internal/workstation/workspace"
)

// listen keeps an event stream open, which also keeps this workstation's locks alive.
func (a *agent) listen(ctx context.Context) {
	connection := func(err error) { a.later(ctx, func(ctx context.Context) { a.connection(ctx, err) }) }
	for ; ctx.Err() == nil; pause(ctx, time.Second) {
		events, err := a.connect(ctx, connection)
		for connection(err); err == nil; {
			var e client.Event
			if e, err = events.Next(); err == nil {
				a.later(ctx, func(ctx context.Context) { a.heard(ctx, e) })
			}
		}
	}
}

func (a *agent) connect(ctx context.Context, connection func(error)) (*client.Stream, error) {
	me, err := a.API.Me(ctx)
	if err != nil {
		return nil, err
	}
	station, err := a.Workstation(ctx)
	if err != nil {
		return nil, err
	}
	a.later(ctx, func(context.Context) { a.station, a.state.User = station, me.Username })
	return a.API.Events(ctx, client.Listen{WorkstationID: station, AllItems: true, History: true, OnConnection: connection})
}

func (a *agent) connection(ctx context.Context, err error) {
	a.state.SignedOut = client.Code(err) == client.CodeUnauthorized || a.state.SignedOut && err != nil
	switch was := a.state.Online; {
	case ctx.Err() != nil:
	case a.state.SignedOut && was:
		a.tell(true, "Your sign-in has ended. Your changes wait here until you sign in again.")
	case a.state.SignedOut:
	case err != nil && (was || !a.contacted):
		a.tell(true, "The server cannot be reached. You can go on working: your changes wait here, and are shared when it is back.")
	case err == nil && !was && a.contacted:
		a.tell(false, "The server is back.")
	}
	if a.state.Online, a.contacted = err == nil, true; err == nil {
		for _, w := range a.folders {
			w.Outbox.Wake()
		}
		a.refresh("")
		a.withdrawStalePresence(ctx)
	}
}

// event has the fields of all the events that matter here.
type event struct {
	PartNumber string `json:"part_number"`
	SessionID  string `json:"session_id"`
	User       string
	Object     string `json:"object_id"`
	Reason     string
	Admin      string
	Requester  string
	Answer     string
	Message    string
	Conflict   client.Overlap

	Revision int
	MadeBy   string    `json:"made_by"`
	MadeAt   time.Time `json:"made_at"`
	Hash     string    `json:"file_hash"`
	Replaced string    `json:"replaced_hash"`
}

func (a *agent) heard(ctx context.Context, raw client.Event) {
	var e event
	if json.Unmarshal(raw.Data, &e) != nil || e.PartNumber == "" {
		return
	}
	for _, d := range a.documents {
		if d.Part == e.PartNumber {
			d.heard(ctx, raw.Type, e)
		}
	}
	a.refresh(e.PartNumber)
}

func (d *document) heard(ctx context.Context, kind string, e event) {
	if kind == "item.reverted" && e.User != d.agent.state.User && e.Hash != e.Replaced {
		d.agent.tell(true, "%s", wentBack(d.name(), e))
	}
	if kind == "edit.handoff_answered" && e.Requester == d.agent.state.User {
		if e.Answer == "release" {
			d.agent.tell(true, "%s has handed %s to you. %s", e.User, d.label(e.Object), e.Message)
		} else {
			d.agent.tell(false, "%s needs %s a while longer. %s", e.User, d.label(e.Object), e.Message)
		}
	}
	for at, l := range d.locks {
		if l.session != e.SessionID || l.session == "" {
			continue
		}
		switch kind {
		case "edit.interference_detected":
			d.warnOf(e.Conflict)
		case "edit.handoff_requested":
			d.agent.tell(true, "%s asks for %s. %s", e.Requester, d.label(at.Object), e.Message)
		case "edit.force_released":
			d.agent.tell(true, "You have lost the lock on %s: %s freed it (%s). What you do there now is kept, but not shared.", d.label(at.Object), e.Admin, e.Reason)
			if d.copies != nil {
				_ = d.setPrivate(ctx, true) // failing that, the server refuses the push
			}
		case "edit.session_released":
			if e.Reason == "expired" {
				d.agent.tell(true, "The lock on %s expired while the server was out of reach. Trying to take it again.", d.label(at.Object))
			}
			if e.Reason == "expired" || e.Reason == "checkpoint" { // the second, by an earlier push that was still queued
				l.session = ""
			}
		}
	}
}

func (a *agent) heardFromOutbox(ctx context.Context, w *workspace.Workspace, n outbox.Notice) {
	name := a.nameOf(n.Op.Target)
	switch {
	case n.Event == outbox.Overdue:
		a.tell(true, "A change to %s has been waiting for the server since %s.", name, n.Op.QueuedAt.Local().Format(time.DateOnly))
	case n.Op.IsAutosave(), n.Event != outbox.Refused && n.Event != outbox.Delivered:
		return
	case n.Op.Kind == outbox.Revision:
		a.heardOfRevision(ctx, w, name, n)
	case n.Event == outbox.Refused && n.Op.Refusal.CheckpointID == "": // one that is kept shows in the state
		a.tell(true, "Your change to %s was not accepted. %s", name, explain(n.Op.Refusal))
	}
	for _, d := range a.documents {
		if n.Event == outbox.Refused && n.Op.Refusal.CheckpointID != "" && d.Part == n.Op.Target {
			d.noteKept(n.Op.Hash, n.Op.Refusal.CheckpointID)
		}
	}
	a.warn(name, n.Pushed.Warnings)
	a.refresh(n.Op.Target)
}
