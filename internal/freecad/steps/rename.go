package steps

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/release"
)

// renames returns the new names of the window's objects, by the old.
func renames(window, target *document.Document) map[string]string {
	known, meta, all := metaOf(window), metaOf(target), map[string]string{}
	for _, key := range slices.Sorted(maps.Keys(meta)) {
		digest, isAlias := strings.CutPrefix(key, change.AliasKeyPrefix)
		if _, old := known[key]; !isAlias || old {
			continue
		}
		names := map[string]string{}
		for pair := range strings.FieldsSeq(meta[key]) {
			if from, to, _ := strings.Cut(pair, "="); change.SameObject(window.ByName[from], target.ByName[to]) && window.ByName[to] == nil {
				names[from] = to
			}
		}
		if len(names) == 0 {
			continue
		}
		if own, _ := window.Archive.Digest(); own == digest || fitsBetter(window, target, names) {
			maps.Copy(all, names)
		}
	}
	return all
}

// fitsBetter reports whether the window's objects are more like those that a merge has renamed than like those
// that kept the names. Their ids do not tell: two people who start from one file are given the same.
func fitsBetter(window, target *document.Document, names map[string]string) bool {
	renamed, lead := document.Renaming{Names: names}.Apply(window), 0
	for from, to := range names {
		lead += distance(window.ByName[from], target.ByName[from]) - distance(renamed.ByName[to], target.ByName[to])
	}
	return lead > 0
}

// distance counts the values, but for shapes and links to whole objects, in which two objects differ.
func distance(a, b *document.Object) (n int) {
	for _, p := range a.Model.Props {
		q := b.Prop(p.Name)
		if !change.SameObject(a, b) || !p.IsShape() && p.Name != "BaseFeature" && p.Name != "Visibility" && !change.SameValue(p, q) {
			n++
		}
	}
	return n
}

// rename gives the user's own objects the names that a merge has chosen. They stay the same objects to FreeCAD,
// so the undo list still holds.
func (p *planner) rename() {
	names := renames(p.saved, p.target.Document)
	if len(names) == 0 {
		return
	}
	order := slices.SortedFunc(maps.Keys(names), func(a, b string) int {
		return cmp.Or(cmp.Compare(len(names[a]), len(names[b])), cmp.Compare(names[a], names[b]))
	})
	if !p.canRename(order, names) { // each becomes the colleague's object of its name, which no undo must take away
		p.first = append(p.first, Step{Op: ClearUndo})
		return
	}
	p.renamed = map[string]string{}
	for _, from := range order {
		p.first, p.renamed[names[from]] = append(p.first, Step{Op: Rename, Object: from, Name: names[from]}), from
	}
	p.window = change.NewState(document.Renaming{Names: names}.Apply(p.saved))
}

// canRename reports whether FreeCAD would choose the new names: from 1.1 on, it takes the number after the highest of a stem.
func (p *planner) canRename(order []string, names map[string]string) bool {
	if first, _ := release.Parse("1.1"); release.Of(p.saved).Compare(first) < 0 {
		return false
	}
	highest := map[string]int{}
	for _, o := range p.saved.Objects {
		stem, number := splitName(o.Name)
		highest[stem] = max(highest[stem], number)
	}
	for _, from := range order {
		stem, _ := splitName(from)
		_, number := splitName(names[from])
		if number <= highest[stem] || names[from] != fmt.Sprintf("%s%03d", stem, number) {
			return false
		}
		highest[stem] = number
	}
	return true
}

func splitName(name string) (stem string, number int) {
	stem = strings.TrimRight(name, "0123456789")
	number, _ = strconv.Atoi(name[len(stem):])
	return stem, number
}

// asSaved returns one of the window's objects as it was before any renaming.
func (p *planner) asSaved(o *document.Object) *document.Object {
	return p.saved.Find(cmp.Or(p.renamed[o.Name], o.Name))
}

// isMisspelt reports whether the open document still has an old name in a property. Links follow
// their objects, but text does not, and neither does a link of the kind that may lead to another file.
func (p *planner) isMisspelt(o *document.Object, q *document.Property) bool {
	saved := p.asSaved(o).Prop(q.Name)
	if strings.HasPrefix(q.Kind, "App::PropertyLink") {
		return !slices.EqualFunc(saved.Picks(), q.Picks(), func(a, b document.Pick) bool { return a.Path == b.Path })
	}
	return saved.El != q.El
}
