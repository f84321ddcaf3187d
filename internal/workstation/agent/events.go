package agent

import (
	"context"
	"encoding/json"
	"time"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/client/outbox"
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
	return a.API.Events(ctx, client.Listen{WorkstationID: station, AllItems: true, OnConnection: connection})
}

func (a *agent) connection(ctx context.Context, err error) {
	switch was := a.state.Online; {
	case ctx.Err() != nil:
	case err != nil && (was || !a.contacted):
		a.tell(true, "The server cannot be reached (%v). You can go on working: your pushes wait here, and go up when it is back.", err)
	case err == nil && !was && a.contacted:
		a.tell(false, "The server is back.")
	}
	if a.state.Online, a.contacted = err == nil, true; err == nil {
		for _, w := range a.folders {
			w.Outbox.Wake()
		}
		a.refresh(ctx, "")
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
}

func (a *agent) heard(ctx context.Context, raw client.Event) {
	var e event
	if json.Unmarshal(raw.Data, &e) != nil || e.PartNumber == "" {
		return
	}
	for _, d := range a.documents {
		if d.Part == e.PartNumber {
			d.heard(raw.Type, e)
		}
	}
	a.refresh(ctx, e.PartNumber)
}

func (d *document) heard(kind string, e event) {
	if kind == "edit.handoff_answered" && e.Requester == d.agent.state.User {
		if e.Answer == "release" {
			d.agent.tell(true, "%s has handed %s to you. Pull, then open it. %s", e.User, e.Object, e.Message)
		} else {
			d.agent.tell(false, "%s needs %s a while longer. %s", e.User, e.Object, e.Message)
		}
	}
	for at, l := range d.locks {
		if l.session != e.SessionID {
			continue
		}
		switch kind {
		case "edit.interference_detected":
			d.agent.tell(false, "%s.", e.Conflict.Message)
		case "edit.handoff_requested":
			d.agent.tell(true, "%s asks for %s. %s", e.Requester, at.object, e.Message)
		case "edit.force_released":
			d.agent.tell(true, "You have lost the lock on %s: %s freed it (%s). What you do there now will be kept, but not merged.", at.object, e.Admin, e.Reason)
		case "edit.session_released":
			if e.Reason == "expired" {
				d.agent.tell(true, "The lock on %s expired while the server was out of reach. Trying to take it again.", at.object)
			}
			if e.Reason == "expired" || e.Reason == "checkpoint" { // the second, by an earlier push that was still queued
				l.session = ""
			}
		}
	}
}

func (a *agent) heardFromOutbox(ctx context.Context, n outbox.Notice) {
	switch {
	case n.Event == outbox.Overdue:
		a.tell(true, "A push of %s has been waiting since %s.", n.Op.Target, n.Op.QueuedAt.Local().Format(time.DateOnly))
	case n.Op.IsAutosave(), n.Event != outbox.Refused && n.Event != outbox.Delivered:
		return
	case n.Event == outbox.Refused:
		a.tell(true, "Your push of %s was not accepted: %v.", n.Op.Target, n.Err)
	case n.Pushed.Merged:
		a.tell(false, "Your change to %s was merged with someone else's. Pull to see both.", n.Op.Target)
	}
	for _, warning := range n.Pushed.Warnings {
		a.tell(true, "%s: %s.", n.Op.Target, warning)
	}
	a.refresh(ctx, n.Op.Target)
}
