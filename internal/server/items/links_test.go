package items_test

import (
	"crypto/rand"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/server/db"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// linked is an item in the model, which works out every link afresh each time.
type linked struct {
	id, part, filename string
	projects, links    []string
}

// catalog has its items in the order of their ids.
type catalog []*linked

// target returns the item that a link leads to, or nil.
func (c catalog) target(from *linked, link string) (best *linked) {
	want, bestFit := path.Join(path.Dir(from.filename), link), -1
	for _, it := range c {
		sameProject := slices.ContainsFunc(it.projects, func(p string) bool { return slices.Contains(from.projects, p) })
		fit := -1
		switch {
		case it == from || path.Base(it.filename) != path.Base(want):
		case sameProject && it.filename == want:
			fit = 3
		case sameProject:
			fit = 2
		case it.filename == want:
			fit = 1
		case it.filename == path.Base(want):
			fit = 0
		}
		if fit > bestFit {
			best, bestFit = it, fit
		}
	}
	return best
}

// parts returns all that an item uses, at any depth.
func (c catalog) parts(assembly *linked) catalog {
	found := catalog{assembly}
	for i := 0; i < len(found); i++ {
		for _, link := range found[i].links {
			if it := c.target(found[i], link); it != nil && !slices.Contains(found, it) {
				found = append(found, it)
			}
		}
	}
	return found[1:]
}

func TestLinksLeadWhereTheModelSays(t *testing.T) {
	t.Parallel()
	n := Start(t)
	user := n.Editor("designer")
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
			c = append(c, &linked{id: item.ID, part: item.PartNumber})
		}
		slices.SortFunc(c, func(a, b *linked) int { return strings.Compare(a.id, b.id) })

		for range 8 {
			// Changes to different items race: their order must not matter.
			var changes sync.WaitGroup
			errs := make([]error, len(c))
			for i, it := range c {
				switch rapid.IntRange(0, 2).Draw(rt, "change") {
				case 1:
					it.projects = rapid.SliceOfDistinct(rapid.SampledFrom([]string{"p", "q"}), rapid.ID).Draw(rt, "projects")
					changes.Go(func() { _, errs[i] = user.UpdateItem(ctx, it.part, client.ItemDetails{Projects: it.projects}) })
				case 2:
					it.filename = place("", "x/", "y/").Draw(rt, "filename")
					it.links = rapid.SliceOfN(place("", "x/", "../y/"), 0, 3).Draw(rt, "links")
					push := client.Push{Content: strings.NewReader(Assembly(t, it.links...)), Filename: it.filename}
					changes.Go(func() { _, errs[i] = user.Commit(ctx, it.part, push) })
				}
			}
			changes.Wait()
			Check(rt, errors.Join(errs...))
			for _, it := range c {
				c.check(rt, n, it)
			}
		}
	})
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
