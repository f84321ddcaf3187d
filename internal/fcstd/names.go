package fcstd

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
)

// A merge that renames objects says so in the document's Meta map, which FreeCAD
// keeps: under the hash of the file that it renamed them in, as "Box=Box001 ...".
// Their author may go on editing that file, and the next merge, which has it as
// its base, must not take the other side's Box for theirs.
const (
	aliasKeyPrefix  = "Interlock.renamed."
	aliasUnitPrefix = "Meta/" + aliasKeyPrefix
)

// separateNames returns base and ours with their objects under the names that they
// have, or must have, beside those of theirs.
func separateNames(base, ours, theirs *Document) (_, _ *Document, notes []string, err error) {
	aliases, err := theirs.aliasesOf(base)
	if err != nil {
		return nil, nil, nil, err
	}
	r := renaming{names: maps.Clone(aliases), labels: map[string]string{}}
	maps.DeleteFunc(r.names, func(name, _ string) bool { return ours.byName[name] == nil })
	renamedBase := renaming{names: aliases}.apply(base)

	var added, contested []*object
	for _, o := range ours.objects {
		if base.byName[o.name] == nil {
			if added = append(added, o); theirs.byName[o.name] != nil || renamedBase.byName[o.name] != nil {
				contested = append(contested, o)
			}
		}
	}
	if len(contested) > 0 && len(aliases) == 0 && sameAdditions(base, ours, theirs, contested) {
		return base, ours, []string{fmt.Sprintf("both sides added the same %s; it is there once", contested[0].name)}, nil
	}
	if len(added) > 0 {
		notes = r.choose(added, contested, ours, theirs, renamedBase)
	}
	if len(r.names) == 0 && len(r.labels) == 0 {
		return renamedBase, ours, nil, nil
	}
	ours, err = r.record(r.apply(ours))
	return renamedBase, ours, notes, err
}

// aliasesOf returns the names that an earlier merge gave to the objects of file.
func (d *Document) aliasesOf(file *Document) (map[string]string, error) {
	aliases, digest := map[string]string{}, sync.OnceValues(file.archive.digest)
	for _, item := range d.self.prop("Meta").value().children() {
		suffix, isAlias := strings.CutPrefix(item.attr("key"), aliasKeyPrefix)
		if !isAlias {
			continue
		}
		if digest, err := digest(); err != nil {
			return nil, err
		} else if digest != suffix {
			continue
		}
		for pair := range strings.FieldsSeq(item.attr("value")) {
			if from, to, _ := strings.Cut(pair, "="); isName(to) && file.byName[from] != nil {
				aliases[from] = to
			}
		}
	}
	taken := map[string]bool{}
	for _, o := range file.objects {
		name := cmp.Or(aliases[o.name], o.name)
		if taken[name] {
			return nil, fmt.Errorf("the document's record of renamed objects gives two the name %s", name)
		}
		taken[name] = true
	}
	return aliases, nil
}

// sameAdditions reports whether one side added just what the other did, or part of it.
func sameAdditions(base, ours, theirs *Document, contested []*object) bool {
	count := func(d *Document) (n int) {
		for _, o := range d.objects {
			if base.byName[o.name] == nil {
				n++
			}
		}
		return n
	}
	return len(contested) == min(count(ours), count(theirs)) && !slices.ContainsFunc(contested, func(o *object) bool {
		return !agree(&change{now: o}, &change{now: theirs.byName[o.name]})
	})
}

// renaming maps old names and labels to new ones.
type renaming struct{ names, labels map[string]string }

// choose finds names for the contested objects, and labels for those added under a label that is taken.
func (r renaming) choose(added, contested []*object, ours, theirs, base *Document) (notes []string) {
	taken, theirLabels := map[string]bool{}, map[string]string{}
	for _, o := range slices.Concat(base.objects, ours.objects, theirs.objects) {
		taken[o.name], taken[o.label()] = true, true
	}
	for _, o := range theirs.objects {
		theirLabels[o.label()] = o.name
	}
	last := map[string]int{}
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
		if !mentioned[o.name] || base.byName[o.name] != nil { // else it stays, and is a conflict
			r.names[o.name] = fresh(o.name)
			notes = append(notes, fmt.Sprintf("both sides added a %s; ours is now %s", o.name, r.names[o.name]))
		}
	}
	for _, o := range added {
		_, renamed := r.names[o.name]
		holder := theirLabels[o.label()]
		if holder != "" && (holder != o.name || renamed) && (o.label() != o.name || !renamed) && base.byName[holder] == nil {
			r.labels[o.label()] = fresh(o.label())
		}
	}
	return notes
}

// mentions returns the words in d's new free text. A script may keep an object's
// name there, where no renaming can be sure to find it or right to change it.
func mentions(d, base *Document) map[string]bool {
	words := map[string]bool{}
	for _, o := range d.objects {
		for _, p := range o.model.props {
			if slices.Contains([]string{"Label", "Label2", "Role"}, p.name) || !p.isDynamic() && p.kind != "App::PropertyPythonObject" {
				continue
			}
			if was := base.byName[o.name].prop(p.name); was != nil && was.el.raw == p.el.raw {
				continue
			}
			p.el.walk(func(el *element) {
				text := el.attr("value")
				if el.name == "Python" {
					state, _ := base64.StdEncoding.DecodeString(text)
					// Scripts keep the name of their type here, which is also their objects' first name.
					text = strings.ReplaceAll(string(state), `"`+strings.TrimRight(o.name, "0123456789")+`"`, "")
				} else if el.name != "String" && el.name != "Item" {
					return
				}
				for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return !isNameRune(r) }) {
					words[word] = true
				}
			})
		}
	}
	return words
}

func (r renaming) record(d *Document) (*Document, error) {
	meta := d.self.prop("Meta")
	if len(r.names) == 0 {
		return d, nil
	}
	if meta.value() == nil {
		el := newElement("Property", "name", "Meta", "type", "App::PropertyMap").withKids([]*element{newElement("Map", "count", "0")})
		meta = &property{"Meta", "App::PropertyMap", el, d.archive}
	}
	digest, err := d.archive.digest()
	var pairs []string
	for _, from := range slices.Sorted(maps.Keys(r.names)) {
		pairs = append(pairs, from+"="+r.names[from])
	}
	item := newElement("Item", "key", aliasKeyPrefix+digest, "value", strings.Join(pairs, " "))
	d.self.setItem(meta, item, unit{props: []*property{meta}, item: item})
	return d, err
}
