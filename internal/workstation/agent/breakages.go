package agent

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/freecad/words"
)

// Breakage is a merge that broke some features, and of which the user can take their side back.
type Breakage struct {
	ID       string   `json:"id"`
	Features []string `json:"features"` // their labels
	Users    []string `json:"users"`    // all its authors, the user too
}

// noteBreakages shows the item's breakages that are the user's, and tells of each once.
func (d *document) noteBreakages(item client.Item) {
	me, known := d.agent.state.User, d.Broken
	d.Broken = nil
	for _, b := range item.Broken {
		if !slices.Contains(b.Users, me) || slices.Contains(b.TakenBackBy, me) {
			continue
		}
		d.Broken = append(d.Broken, Breakage{b.ID, b.Labels(), b.Users})
		if slices.ContainsFunc(known, func(k Breakage) bool { return k.ID == b.ID }) {
			continue
		}
		with := "other work"
		if others := slices.DeleteFunc(slices.Clone(b.Users), func(user string) bool { return user == me }); len(others) > 0 {
			with = strings.Join(others, "'s and ") + "'s"
		}
		d.agent.tell(true, "Your change to %s, merged with %s, broke %s. You can mend that, or take your change back.", d.name(), with, words.Abridge(b.Labels(), ", "))
	}
}

// takeBack has the server undo the user's side of a breakage. The new head then comes as any other does.
func (d *document) takeBack(ctx context.Context, id string) error {
	_, err := d.agent.API.TakeBack(ctx, d.Part, id)
	refusal, refused := errors.AsType[*client.Error](err)
	switch {
	case err == nil, client.Code(err) == client.CodeAlreadyDone, client.Code(err) == client.CodeNotFound:
		d.Broken = slices.DeleteFunc(d.Broken, func(b Breakage) bool { return b.ID == id })
		return nil
	case !refused || client.IsTemporary(err):
		return fmt.Errorf("%s stays as it is for now: the server cannot be reached", d.name())
	case refusal.Holder != nil:
		return d.keptOutBy(*refusal.Holder)
	}
	return fmt.Errorf("%s stays as it is: %s", d.name(), refusal.Message)
}
