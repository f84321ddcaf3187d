package items_test

import (
	"crypto/rand"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
	. "github.com/interlock-cad/interlock/internal/testkit"
	"github.com/interlock-cad/interlock/records"
)

// linked is an item in the model.
type linked struct {
	id, part, filename string
	projects           []string
	links              map[string]*linked // where each path leads, if anywhere
	guarded            bool               // only its owner may change it
}

// catalog has its items in the order of their ids.
type catalog []*linked

// fit is -1 for an item that a link cannot lead to, and otherwise 2 for its exact path plus 1 for the same project.
func fit(from *linked, want string, to *linked) int {
	if to == nil || to == from || path.Base(to.filename) != path.Base(want) {
		return -1
	}
	var n int
	if to.filename == want {
		n += 2
	}
	if slices.ContainsFunc(to.projects, func(p string) bool { return slices.Contains(from.projects, p) }) {
		n++
	}
	if n == 0 && to.filename != path.Base(want) {
		return -1
	}
	return n
}

// follow moves the links after a change to an item.
func (c catalog) follow(changed *linked, byOwner, otherProjects bool) {
	for _, from := range c {
		for want, now := range from.links {
			var best *linked
			for _, it := range c {
				if fit(from, want, it) > fit(from, want, best) {
					best = it
				}
			}
			had, could := fit(from, want, now), fit(from, want, best)
			concerned := from == changed || now == changed || changed.filename == want
			if had < 0 || concerned && (byOwner || !from.guarded) && (could/2 > had/2 || from == changed && (otherProjects || byOwner && could == 3) && could > had) {
				from.links[want] = best
			}
		}
	}
}

// parts returns all that an item uses, at any depth.
func (c catalog) parts(assembly *linked) catalog {
	found := catalog{assembly}
	for i := 0; i < len(found); i++ {
		for _, it := range found[i].links {
			if it != nil && !slices.Contains(found, it) {
				found = append(found, it)
			}
		}
	}
	return found[1:]
}

func TestLinksLeadWhereTheModelSays(t *testing.T) {
	t.Parallel()
	n := Start(t)
	user, other := n.Editor("designer"), n.Editor("other")
	ctx := t.Context()
	Property(t, 6, func(rt *rapid.T) {
		prefix := strings.ToLower(rand.Text()) // keeps the cases apart
		names := []string{prefix + "a.fcstd", prefix + "b.fcstd", prefix + "c.fcstd"}
		place := func(folders ...string) *rapid.Generator[string] {
			return rapid.Custom(func(rt *rapid.T) string {
				return rapid.SampledFrom(folders).Draw(rt, "folder") + rapid.SampledFrom(names).Draw(rt, "name")
			})
		}
		var c catalog
		for i := range 6 {
			item := Must(user.CreateItem(ctx, fmt.Sprint(prefix, i), client.ItemDetails{}))(rt)
			if c = append(c, &linked{id: item.ID, part: item.PartNumber, guarded: i%2 == 0}); c[i].guarded {
				user.Do("PUT "+ItemPath(item.PartNumber), `{"permissions": [{"access": "group", "groupId": %q, "read": true}]}`, records.Everyone).Is(200)
			}
		}
		slices.SortFunc(c, func(a, b *linked) int { return strings.Compare(a.id, b.id) })

		for step := range 24 {
			it, by := rapid.SampledFrom(c).Draw(rt, "item"), user
			if !it.guarded && rapid.Bool().Draw(rt, "by another") {
				by = other
			}
			if rapid.IntRange(0, 2).Draw(rt, "change") == 0 {
				projects := rapid.SampledFrom([][]string{{}, {"p"}, {"q"}, {"p", "q"}}).Draw(rt, "projects")
				Must(by.UpdateItem(ctx, it.part, client.ItemDetails{Projects: projects}))(rt)
				if moved := !slices.Equal(projects, it.projects); moved {
					it.projects = projects
					c.follow(it, by == user, true)
				}
			} else {
				filename, links := place("", "x/", "y/").Draw(rt, "filename"), rapid.SliceOfN(place("", "x/", "../y/"), 0, 3).Draw(rt, "links")
				Must(by.Commit(ctx, it.part, client.Push{Content: strings.NewReader(Assembly(t, links...)), Filename: filename}))(rt)
				now := map[string]*linked{}
				for _, want := range items.LinkedPaths(filename, links) {
					now[want] = it.links[want]
				}
				stray := by == user && slices.ContainsFunc(c, func(made *linked) bool {
					to, linked := now[made.filename]
					return linked && fit(it, made.filename, made) == 3 && fit(it, made.filename, to)%2 == 0
				})
				if filename != it.filename || !maps.Equal(now, it.links) || stray {
					it.filename, it.links = filename, now
					c.follow(it, by == user, false)
				}
			}
			for i := 0; step%4 == 3 && i < len(c); i++ {
				c.check(rt, n, c[i])
			}
		}
	})
}

func TestAPartAndItsAssemblyFindEachOtherWhenTheyRace(t *testing.T) {
	t.Parallel()
	user := Start(t).Editor("designer")
	for i := range 15 {
		part, assembly := fmt.Sprint("part", i), fmt.Sprint("assembly", i)
		var pushes sync.WaitGroup
		for name, file := range map[string]string{part: Assembly(t), assembly: Assembly(t, part+".FCStd")} {
			user.NewItem(name)
			pushes.Go(func() { user.Push(name, file, `{"filename": "%s.FCStd"}`, name) })
		}
		pushes.Wait()
		user.Do("GET "+ItemPath(assembly)+"/uses").Has(`{"items": [{"part_number": %q}]}`, part)
	}
}

func TestAnAssemblyGetsItsOwnProjectsLatePartWhenItIsPushedAgain(t *testing.T) {
	t.Parallel()
	n := Start(t)
	user, other := n.Editor("designer"), n.Editor("other")
	push := func(by *User, item, filename string, links ...string) Reply {
		return by.Push(item, Assembly(t, links...), `{"filename": %q}`, filename).Is(200)
	}
	uses := func(part string) {
		user.Do("GET /api/items/assembly/uses").Has(`{"items": [{"part_number": %q}]}`, part)
	}
	for item, project := range map[string]string{"original": "A", "assembly": "B", "own": "B"} {
		user.NewItem(item, project)
	}
	push(user, "original", "lid.FCStd")
	push(user, "assembly", "assembly.FCStd", "lid.FCStd")
	Contains(t, string(push(user, "own", "lid.FCStd").Body), "assembly still uses another project's lid.FCStd")
	push(other, "assembly", "assembly.FCStd", "lid.FCStd")
	uses("original")
	push(user, "assembly", "assembly.FCStd", "lid.FCStd")
	uses("own")
}

func TestAHiddenItemCannotLieInWaitForALink(t *testing.T) {
	t.Parallel()
	n := Start(t)
	user, other := n.Editor("designer"), n.Editor("other")
	other.Do("POST /api/items", `{"part_number": "hidden", "projects": ["P"], "permissions": []}`).Is(201)
	other.Push("hidden", Assembly(t), `{"filename": "bolt.FCStd"}`).Is(200)
	for _, item := range [][]string{{"bolt"}, {"assembly", "bolt.FCStd"}} {
		user.NewItem(item[0], "P")
		user.Push(item[0], Assembly(t, item[1:]...), `{"filename": "%s.FCStd"}`, item[0]).Is(200)
	}
	n.Admin.Do("GET /api/items/assembly/uses").Has(`{"items": [{"part_number": "bolt"}]}`)
}

// check compares an item's parts, its users, and the subscriptions that bring it with the model's.
func (c catalog) check(t *rapid.T, n *Node, it *linked) {
	t.Helper()
	var parts, users, topics []string
	for _, other := range c {
		if slices.Contains(c.parts(it), other) {
			parts = append(parts, other.part)
		}
		if slices.Contains(c.parts(other), it) {
			users, topics = append(users, other.part), append(topics, "parts:item:"+other.part)
			for _, project := range other.projects {
				topics = append(topics, "parts:project:"+project)
			}
		}
	}
	same := func(listed []client.LinkedItem, want []string) {
		var got []string
		for _, item := range listed {
			got = append(got, item.PartNumber)
		}
		Equal(t, got, slices.Sorted(slices.Values(want)))
	}
	same(Must(n.Admin.Uses(t.Context(), it.part, true))(t), parts)
	same(Must(n.Admin.WhereUsed(t.Context(), it.part, true))(t), users)
	stored := Must(db.Column[string](t.Context(), n.DB, `SELECT topic FROM item_topics WHERE item_id = $1 AND topic LIKE 'parts:%'`, it.id))(t)
	Equal(t, slices.Sorted(slices.Values(stored)), slices.Compact(slices.Sorted(slices.Values(topics))))
}
