package relink

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// reserved matches what an expression reads as a cell, a constant or a unit, and never as a document.
var reserved = regexp.MustCompile(`^([A-Za-z]{1,2}[0-9]+|pi|e|None|True|False|true|false|` +
	`[pnumcdkMGT]?(m|l|g|s|A|K|N|Pa|W|V|C|T|F|H|J|S|Hz|Ohm|eV|mol|Torr)|` +
	`t|h|min|cd|in|ft|thou|mil|yd|mi|mph|sqft|cft|lb|lbm|oz|st|cwt|lbf|bar|mbar|psi|ksi|Mpsi|VA|G|Wb|Oe|Nm|VAs|CV|Ws|kWh|cal|kcal|deg|rad|gon|M|AS)$`)

// IsReservedName reports whether FreeCAD, once it has saved an expression that names this file, cannot read that again.
func IsReservedName(file string) bool { return reserved.MatchString(label(file)) }

// identifier returns the name that FreeCAD gives the document with a label.
func identifier(label string) string {
	if document.IsNumber(label) {
		label = "_" + label
	}
	return strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' {
			return r
		}
		return '_'
	}, label)
}

// spelling is a way in which an expression names a document.
type spelling struct {
	text    string
	isLabel bool
}

// names has the new text for each spelling that one property uses; "" for one that stays.
type names map[spelling]string

func (n names) find(text string, isLabel bool) string {
	now, known := n[spelling{text, isLabel}]
	if !known { // a label needs no quotes if it is also a name
		now = n[spelling{text, true}]
	}
	return now
}

// ownNames returns those by which a document names itself. No DocMap covers them, so the
// new one must be right by itself, which only the label is sure to be.
func ownNames(was, now string) names {
	if was == now {
		return names{}
	}
	quoted := document.Quoted(now)
	return names{{was, true}: quoted, {identifier(was), false}: quoted}
}

// follow adds the names of the documents in a property's list of links, and returns the list with
// its DocMaps changed. A DocMap's name need not be the one that FreeCAD will choose, only unique in its list.
func (n names) follow(list *document.Element, link func(string) string) *document.Element {
	links, kids := list.All("XLink"), slices.Clone(list.Kids)
	renamed, taken := map[int]string{}, map[spelling]bool{}
	for i, doc := range kids {
		at, err := strconv.Atoi(doc.Attr("index"))
		if doc.Name != "DocMap" || err != nil || at < 0 || at >= len(links) {
			continue
		}
		if file := links[at].Attr("file"); label(link(file)) != label(file) {
			renamed[i] = label(link(file))
			continue
		}
		for _, s := range spellings(doc) {
			n[s], taken[s] = "", true
		}
	}
	for i, doc := range kids {
		now, changes := renamed[i]
		if !changes {
			continue
		}
		name, quoted := identifier(now), document.Quoted(now)
		for name == "" || reserved.MatchString(name) || taken[spelling{name, false}] {
			list.Meter().Step(100 + len(name))
			name += "_"
		}
		if taken[spelling{now, true}] { // two files of one name, in different folders
			quoted = name
		}
		was := spellings(doc)
		n[was[0]], n[was[1]] = name, quoted
		taken[spelling{name, false}], taken[spelling{now, true}] = true, true
		kids[i] = doc.With("name", name).With("label", now)
	}
	return list.WithKids(kids)
}

func spellings(docMap *document.Element) [2]spelling {
	return [2]spelling{{docMap.Attr("name"), false}, {docMap.Attr("label"), true}}
}
