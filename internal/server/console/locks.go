package console

import (
	"cmp"
	"hash/fnv"
	"maps"
	"net/http"
	"slices"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/problem"
)

// colours is the number of holders' colours in the style sheet.
const colours = 8

// lock is a session as the pages show it.
type lock struct {
	client.Session
	Cone   []string `json:"dependency_cone"`
	Colour int
}

// Claim says what is held.
func (l lock) Claim() string { return cmp.Or(l.ObjectID, "the whole "+l.Level+" level") }

type lockList struct {
	Sessions []lock
	Cursor   string
	colours  palette
}

// palette has the colours of the people on a page.
type palette map[string]int

// of returns the colour of someone's name, unless another on the page has it.
func (p palette) of(user string) int {
	if c, known := p[user]; known {
		return c
	}
	name := fnv.New32a()
	name.Write([]byte(user))
	c := int(name.Sum32() % colours)
	for len(p) < colours && slices.Contains(slices.Collect(maps.Values(p)), c) {
		c = (c + 1) % colours
	}
	p[user] = c
	return c
}

// locks fetches sessions.
func (v *visit) locks(path string) (list lockList, err error) {
	err, list.colours = optional(v.get(path, &list)), palette{}
	for i, l := range list.Sessions {
		list.Sessions[i].Colour = list.colours.of(l.User)
	}
	return list, err
}

type lockGroup struct {
	Name  string
	Locks []lock
}

func (v *visit) now() error {
	list, err := v.locks("/api/edit-sessions" + v.passOn("cursor", "limit", "1000"))
	if err != nil {
		return err
	}
	data := struct {
		lockList
		Groups                 []lockGroup
		Present                []presence
		ByPerson               bool
		Items, People, Waiting int
	}{lockList: list, ByPerson: v.form("by") == "person"}
	if data.Present, err = v.present(list.colours); err != nil {
		return err
	}
	byItem, byPerson := map[string][]lock{}, map[string][]lock{}
	for _, l := range list.Sessions {
		byItem[l.PartNumber], byPerson[l.User] = append(byItem[l.PartNumber], l), append(byPerson[l.User], l)
		data.Waiting += len(l.RequestedBy)
	}
	groups := byItem
	if data.Items, data.People = len(byItem), len(byPerson); data.ByPerson {
		groups = byPerson
	}
	for _, name := range slices.Sorted(maps.Keys(groups)) {
		data.Groups = append(data.Groups, lockGroup{name, groups[name]})
	}
	return v.show("now", "Now", data)
}

// lockInPath returns the session that the page is about.
func (v *visit) lockInPath() (lock, error) {
	list, err := v.locks(v.itemPath("edit-sessions"))
	if i := slices.IndexFunc(list.Sessions, func(l lock) bool { return l.SessionID == v.r.PathValue("id") }); i >= 0 {
		return list.Sessions[i], nil
	}
	return lock{}, cmp.Or(err, error(problem.NotFound("that lock has been released already")))
}

func (v *visit) handoffPage() error {
	l, err := v.lockInPath()
	if err != nil {
		return err
	}
	return v.show("handoff", "Ask for a handoff", l)
}

func (v *visit) handoff() error {
	err := v.call(http.MethodPost, v.itemPath("edit-session", v.r.PathValue("id"), "request-handoff"), object{"message": v.form("message")}, nil)
	return v.finish(err, v.form("back"), "The holder has been asked.")
}

func (v *visit) forcePage() error {
	l, err := v.lockInPath()
	var pushes struct{ Checkpoints []client.Checkpoint }
	if err := cmp.Or(v.needAdmin(), err, getAll(v, v.itemPath("checkpoints")+"?limit=10000", "checkpoints", &pushes.Checkpoints)); err != nil {
		return err
	}
	data := struct {
		Lock lock
		Work *client.Checkpoint
	}{Lock: l}
	if i := slices.IndexFunc(pushes.Checkpoints, func(c client.Checkpoint) bool { return c.User == l.User }); i >= 0 {
		data.Work = &pushes.Checkpoints[i]
	}
	return v.show("force", "Force a release", data)
}

func (v *visit) force() error {
	var out struct {
		Preserved string `json:"preserved_checkpoint_id"`
	}
	err := v.call(http.MethodDelete, v.itemPath("edit-session", v.r.PathValue("id"), "force-release"), object{"reason": v.form("reason")}, &out)
	if out.Preserved == "" {
		return v.finish(err, v.form("back"), "The lock is free. Its holder had pushed nothing.")
	}
	return v.finish(err, v.form("back"), "The lock is free, and its holder's last push is preserved.")
}
