package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
)

func locksCommand() *cobra.Command {
	return remote("locks [PART]", "List who is editing what", func(ctx context.Context, in invocation) error {
		sessions, err := in.api.Sessions(ctx, in.arg(0))
		if err != nil {
			return err
		}
		defer notePresence(ctx, in)
		return table(in.printer, sessions, "PART,OBJECT,LEVEL,USER,WORKSTATION,SINCE,LAST SEEN,WANTED BY,SESSION", func(s client.Session) []string {
			return []string{
				s.PartNumber, cmp.Or(s.ObjectID, "(all)"), s.Level, s.User, s.Workstation,
				humanize.Time(s.AcquiredAt), humanize.Time(s.LastHeartbeat), strings.Join(s.RequestedBy, ", "), s.SessionID,
			}
		})
	})
}

// notePresence says who has what open, which is no lock.
func notePresence(ctx context.Context, in invocation) {
	if in.json {
		return
	}
	present, _ := in.api.Presence(ctx, in.arg(0)) // an older server has no such route
	for _, p := range present {
		var where string
		if len(p.Objects) > 0 {
			where = ", at " + strings.Join(p.Objects, ", ")
		}
		in.note("%s has %s open on %s%s.", p.User, p.PartNumber, p.Workstation, where)
	}
}

// whose narrows the search for a session by its holder.
type whose int

const (
	anyones whose = iota
	mine
	others
)

// pickSession finds the one lock that the arguments PART [OBJECT|SESSION] mean.
func pickSession(ctx context.Context, in invocation, holder whose) (client.Session, error) {
	me, err := in.api.Me(ctx)
	if err != nil {
		return client.Session{}, err
	}
	part, name := in.args[0], in.arg(1)
	found, err := in.api.Sessions(ctx, part)
	if err != nil {
		return client.Session{}, err
	}
	found = slices.DeleteFunc(found, func(s client.Session) bool { return name != "" && name != s.ObjectID && name != s.SessionID })
	// The holder only breaks ties: for a lock that is the wrong person's, the server has the better words.
	preferred := slices.DeleteFunc(slices.Clone(found), func(s client.Session) bool {
		return holder != anyones && (s.User == me.Username) != (holder == mine)
	})
	if len(preferred) > 0 {
		found = preferred
	}
	switch len(found) {
	case 0:
		return client.Session{}, fmt.Errorf("there is no lock on %s; `interlock locks` lists them", strings.Join(in.args, " "))
	case 1:
		return found[0], nil
	}
	choices := make([]string, len(found))
	for i, s := range found {
		choices[i] = fmt.Sprintf("\n  %s  %s, held by %s", s.SessionID, claimed(s.Level, s.ObjectID), s.User)
	}
	return client.Session{}, fmt.Errorf("%s has several locks; name the object or the session:%s", part, strings.Join(choices, ""))
}
