package agent

import (
	"context"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/client"
)

// Presence is a colleague who has the document open.
type Presence struct {
	User    string   `json:"user"`
	Objects []string `json:"objects"` // the names of those that they are at
}

// whereabouts is where in a document the user is.
type whereabouts struct {
	objects []string
	sent    bool
}

// at notes where the user is. The next refresh tells the server, so that no lock waits for that.
func (d *document) at(objects []string) { d.whereabouts = &whereabouts{objects: objects} }

// sharePresence learns who else is in the document, and tells the server where the user is, unless it
// knows. It forgets after a long outage, and when another window on this workstation closes the document.
func (d *document) sharePresence(ctx context.Context) {
	a := d.agent
	if len(a.tasks) > 0 { // one may be a lock
		a.due[d] = true
		return
	}
	all, err := a.API.Presence(ctx, d.Part)
	if err != nil {
		return
	}
	d.Present = others(all, a.state.User)
	known := slices.ContainsFunc(all, func(p client.Presence) bool { return p.WorkstationID == a.station })
	if w := d.whereabouts; w != nil && (!w.sent || !known) {
		w.sent = a.API.SetPresence(ctx, d.Part, a.station, w.objects...) == nil
	}
}

// others lists each colleague once, by name, however many workstations they are on.
func others(all []client.Presence, me string) (present []Presence) {
	slices.SortStableFunc(all, func(a, b client.Presence) int { return strings.Compare(a.User, b.User) })
	for _, p := range all {
		if p.User == me {
			continue
		}
		if len(present) == 0 || present[len(present)-1].User != p.User {
			present = append(present, Presence{p.User, []string{}})
		}
		last := &present[len(present)-1]
		for _, name := range p.Objects {
			if !slices.Contains(last.Objects, name) {
				last.Objects = append(last.Objects, name)
			}
		}
	}
	return present
}

func (d *document) withdrawPresence(ctx context.Context) {
	if d.whereabouts != nil && d.agent.state.Online {
		_ = d.agent.API.WithdrawPresence(ctx, d.Part, d.agent.station) // or the next connection does
	}
}

// withdrawStalePresence takes the workstation out of documents that were closed in an outage, or by a crash.
// Their lease would not end while the workstation is alive. If another window has one open, it says so again.
func (a *agent) withdrawStalePresence(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	open := map[string]bool{}
	for _, d := range a.documents {
		open[d.Part] = open[d.Part] || d.whereabouts != nil
	}
	all, _ := a.API.Presence(ctx, "") // an older server has none
	for _, p := range all {
		if p.WorkstationID == a.station && !open[p.PartNumber] {
			_ = a.API.WithdrawPresence(ctx, p.PartNumber, a.station)
		}
	}
}
