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
		edits, all := editsBetween(ctx, a.API, part, base, head)
		a.later(ctx, func(context.Context) {
			for i, c := range d.Conflicts {
				if c.Authors == nil && d.Head == head {
					d.Conflicts[i].Authors = authorsOf(c.Conflict, edits, all, me)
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

// editsBetween returns the edits that head has and base lacks, newest first, and whether those are all.
func editsBetween(ctx context.Context, api *client.Client, part, base, head string) (edits []edit, all bool) {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	var begun bool
	var seen int
	for m, err := range api.HeadMoves(ctx, part) {
		if seen++; err != nil || seen > leastMovesListed {
			break
		}
		if begun = begun || leftAsHead(m, head); !begun {
			continue
		}
		if leftAsHead(m, base) {
			return edits, true
		}
		if m.Hash == base { // the user's own, merged with what the window still lacks
			base = m.BaseHash
		} else {
			if m.BeforeHash == "" || len(edits) == mostStepsSearched {
				break
			}
			changes, err := api.Diff(ctx, part, m.BeforeHash, m.Result())
			if err != nil {
				break
			}
			edits = append(edits, edit{m.User, changes})
		}
		if m.BeforeHash == base {
			return edits, true
		}
	}
	return edits, false
}

func leftAsHead(m client.HeadMove, hash string) bool {
	return m.HeadHash == hash || slices.Contains(m.Recomputed, hash)
}

// authorsOf returns who made the head's side of a conflict: for each of its values, the last to set it. Where none is found and
// the edits are all that there are, it is those who changed the object, or the only colleague who changed anything;
// for the whole file, all who did. Or else nobody is named.
func authorsOf(c merge.Conflict, edits []edit, all bool, me string) (authors []string) {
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
	if authors == nil && all {
		collect(len(edits), func(user string, change client.Change) bool { return user != me && change.Object == c.Object })
	}
	if authors == nil && all {
		collect(len(edits), func(user string, _ client.Change) bool { return user != me })
		if c.Object != "" && len(slices.Compact(slices.Clone(authors))) > 1 {
			return nil
		}
	}
	slices.Sort(authors)
	return slices.Compact(authors)
}
