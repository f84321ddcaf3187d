package agent

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/interlock-cad/interlock/client"
	fcstd "github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/merge"
)

// mostStepsSearched is how many of the head's last changes are searched for the author of a conflict.
const mostStepsSearched = 50

// showConflicts puts into the state the conflicts between the window and the head, whose common base is given.
// Their authors follow, since finding them takes a question to the server for each change since.
func (d *document) showConflicts(ctx context.Context, base string, conflicts []merge.Conflict) {
	known, head := d.Conflicts, d.Head
	d.Conflicts = nil
	for _, c := range conflicts {
		shown := Conflict{Conflict: c, Label: d.labelSince(base, c.Object), Why: sentence(toAuthor.Replace(c.Reason))}
		if i := slices.IndexFunc(known, shown.hasTheirsOf); i >= 0 {
			shown.Authors = known[i].Authors
		}
		d.Conflicts = append(d.Conflicts, shown)
	}
	if !slices.ContainsFunc(d.Conflicts, func(c Conflict) bool { return c.Authors == nil }) {
		return
	}
	a, part, me := d.agent, d.Part, d.agent.state.User
	a.background.Go(func() {
		edits := editsBetween(ctx, a.API, part, base, head)
		a.later(ctx, func(context.Context) {
			for i, c := range d.Conflicts {
				if c.Authors == nil && d.Head == head {
					d.Conflicts[i].Authors = authorsOf(c.Conflict, edits, me)
				}
			}
		})
	})
}

func (c Conflict) hasTheirsOf(other Conflict) bool {
	return c.Name() == other.Name() && c.Theirs == other.Theirs
}

// labelSince is label, also for an object that the user has deleted, or that only the head has.
func (d *document) labelSince(base, object string) string {
	if object == "" || d.labels[object] != "" {
		return d.label(object)
	}
	for _, hash := range []string{base, d.Head} {
		if doc, err := fcstd.Open(d.server[hash]); err == nil {
			var label string
			if o := doc.ByName[object]; o != nil {
				label = o.Label()
			}
			if _ = doc.Close(); label != "" {
				return label
			}
		}
	}
	return object
}

// edit is what one person's push did to the head.
type edit struct {
	user    string
	changes []client.Change
}

// editsBetween returns the edits that led from base to head, newest first, as far as the server tells.
func editsBetween(ctx context.Context, api *client.Client, part, base, head string) (edits []edit) {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	past, _ := history(ctx, api, part)
	past = past[max(0, slices.IndexFunc(past, func(s Step) bool { return s.Hash == head })):]
	for _, step := range past {
		if step.Before == step.Hash { // a revision of what was there
			continue
		}
		if step.Hash == base || step.Before == "" || len(edits) == mostStepsSearched {
			break
		}
		if step.pushed != base { // or it is the user's own, merged with what the window still lacks
			changes, _ := api.Diff(ctx, part, step.Before, step.Hash)
			edits = append(edits, edit{step.User, changes})
		}
	}
	return edits
}

// authorsOf returns who made the head's side of a conflict: for each of its values, the last to set it. Where
// none is found, it is those who changed the object, or failing that, all the colleagues who changed anything.
func authorsOf(c merge.Conflict, edits []edit, me string) (authors []string) {
	collect := func(most int, matches func(user string, change client.Change) bool) {
		for _, e := range edits {
			if most > 0 && slices.ContainsFunc(e.changes, func(change client.Change) bool { return matches(e.user, change) }) {
				authors, most = append(authors, e.user), most-1
			}
		}
	}
	for value := range strings.SplitSeq(c.Theirs, "; ") {
		collect(1, func(_ string, change client.Change) bool {
			named := strings.TrimSuffix(value, change.To) // such as "width "
			return change.Text == value ||
				change.Object == c.Object && change.Property == c.Property && named != value && strings.Contains(change.Text, " "+named)
		})
	}
	if authors == nil {
		collect(len(edits), func(user string, change client.Change) bool { return user != me && change.Object == c.Object })
	}
	if authors == nil {
		collect(len(edits), func(user string, _ client.Change) bool { return user != me })
	}
	slices.Sort(authors)
	return slices.Compact(authors)
}
