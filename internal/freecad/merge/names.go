package merge

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// A merge that renames objects says so in the document's Meta map, which FreeCAD
// keeps: under the hash of the file that it renamed them in, as "Box=Box001 ...".
// Their author may go on editing that file, and the next merge, which has it as
// its base, must not take the other side's Box for theirs.

// separateNames returns base and ours with their objects under the names that they
// have, or must have, beside those of theirs.
func separateNames(base, ours, theirs *document.Document) (_, _ *document.Document, notes []string, err error) {
	aliases, err := aliasesOf(theirs, base)
	if err != nil {
		return nil, nil, nil, err
	}
	r := document.Renaming{Names: maps.Clone(aliases), Labels: map[string]string{}}
	maps.DeleteFunc(r.Names, func(name, _ string) bool { return ours.ByName[name] == nil })
	renamedBase := document.Renaming{Names: aliases}.Apply(base)

	var added, contested []*document.Object
	for _, o := range ours.Objects {
		if base.ByName[o.Name] == nil {
			if added = append(added, o); theirs.ByName[o.Name] != nil || renamedBase.ByName[o.Name] != nil {
				contested = append(contested, o)
			}
		}
	}
	if len(contested) > 0 && len(aliases) == 0 && sameAdditions(base, ours, theirs, contested) {
		return base, ours, []string{fmt.Sprintf("both sides added the same %s; it is there once", contested[0].Label())}, nil
	}
	if len(added) > 0 {
		notes = chooseNames(r, added, contested, ours, theirs, renamedBase)
	}
	if len(r.Names) == 0 && len(r.Labels) == 0 {
		return renamedBase, ours, nil, nil
	}
	ours, err = record(r, r.Apply(ours))
	return renamedBase, ours, notes, err
}

// aliasesOf returns the names that an earlier merge gave to the objects of file.
func aliasesOf(d, file *document.Document) (map[string]string, error) {
	aliases, digest := map[string]string{}, sync.OnceValues(file.Archive.Digest)
	for _, item := range d.Self.Prop("Meta").Value().Children() {
		suffix, isAlias := strings.CutPrefix(item.Attr("key"), change.AliasKeyPrefix)
		if !isAlias {
			continue
		}
		if digest, err := digest(); err != nil {
			return nil, err
		} else if digest != suffix {
			continue
		}
		for pair := range strings.FieldsSeq(item.Attr("value")) {
			if from, to, _ := strings.Cut(pair, "="); document.IsName(to) && file.ByName[from] != nil {
				aliases[from] = to
			}
		}
	}
	taken := map[string]bool{}
	for _, o := range file.Objects {
		name := cmp.Or(aliases[o.Name], o.Name)
		if taken[name] {
			return nil, fmt.Errorf("the document's record of renamed objects gives two the name %s", name)
		}
		taken[name] = true
	}
	return aliases, nil
}

// sameAdditions reports whether one side added just what the other did, or part of it.
func sameAdditions(base, ours, theirs *document.Document, contested []*document.Object) bool {
	a, b := change.NewState(ours), change.NewState(theirs)
	count := func(d *document.Document) (n int) {
		for _, o := range d.Objects {
			if base.ByName[o.Name] == nil {
				n++
			}
		}
		return n
	}
	return len(contested) == min(count(ours), count(theirs)) && !slices.ContainsFunc(contested, func(o *document.Object) bool {
		return !change.Agree(&change.Change{After: a, Now: o}, &change.Change{After: b, Now: theirs.ByName[o.Name]})
	})
}

// chooseNames finds names for the contested objects, and labels for those added under a label that is taken.
func chooseNames(r document.Renaming, added, contested []*document.Object, ours, theirs, base *document.Document) (notes []string) {
	taken, theirLabels := map[string]bool{}, map[string]string{}
	for _, o := range slices.Concat(base.Objects, ours.Objects, theirs.Objects) {
		taken[o.Name], taken[o.Label()] = true, true
	}
	for _, o := range theirs.Objects {
		theirLabels[o.Label()] = o.Name
	}
	last := map[string]int{} // as FreeCAD numbers, which is the only way in which an open document's object can be renamed
	for _, o := range ours.Objects {
		stem := strings.TrimRight(o.Name, "0123456789")
		if number, err := strconv.ParseUint(o.Name[len(stem):], 10, 30); err == nil {
			last[stem] = max(last[stem], int(number))
		}
	}
	fresh := func(name string) string {
		stem := strings.TrimRight(name, "0123456789")
		for ; taken[name]; name = fmt.Sprintf("%s%03d", stem, last[stem]) {
			last[stem]++
		}
		taken[name] = true
		return name
	}
	mentioned := mentions(ours, base)
	for _, o := range contested {
		if !mentioned[o.Name] || base.ByName[o.Name] != nil { // else it stays, and is a conflict
			r.Names[o.Name] = fresh(o.Name)
			if o.Label() == o.Name && !change.IsOrigin(o) { // else nobody sees the name
				notes = append(notes, fmt.Sprintf("both sides added a %s; ours is now %s", o.Name, r.Names[o.Name]))
			}
		}
	}
	for _, o := range added {
		_, renamed := r.Names[o.Name]
		holder := theirLabels[o.Label()]
		if holder != "" && (holder != o.Name || renamed) && (o.Label() != o.Name || !renamed) && base.ByName[holder] == nil {
			if r.Labels[o.Label()] = fresh(o.Label()); !change.IsOrigin(o) {
				notes = append(notes, fmt.Sprintf("both sides added a %s; ours is now %s", o.Label(), r.Labels[o.Label()]))
			}
		}
	}
	return notes
}

// mentions returns the words in d's new free text. A script may keep an object's
// name there, where no renaming can be sure to find it or right to change it.
func mentions(d, base *document.Document) map[string]bool {
	words := map[string]bool{}
	for _, o := range d.Objects {
		for _, p := range o.Model.Props {
			if slices.Contains([]string{"Label", "Label2", "Role"}, p.Name) || !p.IsDynamic() && p.Kind != "App::PropertyPythonObject" {
				continue
			}
			if was := base.ByName[o.Name].Prop(p.Name); was != nil && was.El.Raw == p.El.Raw {
				continue
			}
			p.El.Walk(func(el *document.Element) {
				text := el.Attr("value")
				if el.Name == "Python" {
					state, _ := base64.StdEncoding.DecodeString(text)
					// Scripts keep the name of their type here, which is also their objects' first name.
					text = strings.ReplaceAll(string(state), `"`+strings.TrimRight(o.Name, "0123456789")+`"`, "")
				} else if el.Name != "String" && el.Name != "Item" {
					return
				}
				for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return !document.IsNameRune(r) }) {
					el.Meter().Scratch(100 * len(words))
					el.Meter().Step(50)
					words[word] = true
				}
			})
		}
	}
	return words
}

func record(r document.Renaming, d *document.Document) (*document.Document, error) {
	meta := d.Self.Prop("Meta")
	if len(r.Names) == 0 {
		return d, nil
	}
	if meta.Value() == nil {
		el := document.NewElement("Property", "name", "Meta", "type", "App::PropertyMap").WithKids([]*document.Element{document.NewElement("Map", "count", "0")})
		meta = &document.Property{Name: "Meta", Kind: "App::PropertyMap", El: el, Archive: d.Archive}
	}
	digest, err := d.Archive.Digest()
	var pairs []string
	for _, from := range slices.Sorted(maps.Keys(r.Names)) {
		pairs = append(pairs, from+"="+r.Names[from])
	}
	item := document.NewElement("Item", "key", change.AliasKeyPrefix+digest, "value", strings.Join(pairs, " "))
	setItems(d.Self, itemEdit{like: meta, which: item, to: change.Unit{Props: []*document.Property{meta}, Item: item}})
	return d, err
}
