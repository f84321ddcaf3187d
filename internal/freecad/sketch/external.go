package sketch

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// The flags of external geometry.
const (
	defining = 1 << iota
	frozen
	detached
	missing // FreeCAD sets this and the next for itself
	syncing
)

// link is a picked edge, face or vertex of another object.
type link struct {
	el     *document.Element
	key    string
	kind   int   // projection, intersection or both
	curves []int // that it yields
}

func linkName(el *document.Element) string {
	return strings.TrimSuffix(el.Attr("obj")+"."+el.Attr("sub"), ".")
}

func (s *sketch) readExternal() {
	links, kinds := s.list("ExternalGeometry"), s.list("ExternalTypes")
	for i, el := range links {
		l := link{el: el, key: linkName(el)}
		if len(s.External) == len(links) {
			l.key = s.External[i]
		}
		if i < len(kinds) {
			l.kind = integer(kinds[i].Attr("v"))
		}
		s.links = append(s.links, l)
	}
	add := func(c *curve, link int) {
		if c.external, c.link = true, link; link != absent {
			s.links[link].curves = append(s.links[link].curves, len(s.curves))
		}
		s.curves = append(s.curves, c)
	}
	saved := s.list("ExternalGeo")
	if len(saved) <= axes {
		for i := range links {
			add(&curve{kind: unsaved, number: i + 1, at: slices.Repeat([]float64{math.NaN()}, 6)}, i)
		}
		return
	}
	for i, link := range sources(saved[axes:], links) {
		el := saved[axes+i]
		c := readCurve(el, i+1)
		c.flags = flagsOf(el)
		add(c, link)
	}
}

// flagsOf returns the flags that a person set on an entry of ExternalGeo.
func flagsOf(entry *document.Element) int {
	return integer(cmp.Or(extension(entry, externalExtension).Attr("Flags"), entry.Attr("flags"))) &^ (missing | syncing)
}

// plainRef returns the key for a link's curves that goes by the edge's number.
func plainRef(link *document.Element) string { return link.Attr("obj") + "." + link.Attr("sub") }

func refOf(entry *document.Element) string {
	return cmp.Or(extension(entry, externalExtension).Attr("Ref"), entry.Attr("ref"))
}

// refsTo returns the keys that an entry of ExternalGeo may have for a link:
// by the edge's lasting name, by its number, or by the object alone.
func refsTo(link *document.Element) []string {
	object := link.Attr("obj") + "."
	refs := []string{plainRef(link), object}
	for _, attr := range []string{"shadow", "shadowed"} {
		if name := link.Attr(attr); name != "" {
			refs = append(refs, object+name)
			if dot := strings.LastIndexByte(name, '.'); dot > 0 {
				refs = append(refs, object+name[:dot])
			}
		}
	}
	return refs
}

// sources returns the link that each entry of ExternalGeo is projected from, or absent.
func sources(entries, links []*document.Element) []int {
	byRef := map[string]int{}
	for i, link := range slices.Backward(links) {
		for _, ref := range refsTo(link) {
			byRef[ref] = i
		}
	}
	found, used := make([]int, len(entries)), make([]bool, len(links))
	var unknown []string
	for i, entry := range entries {
		ref := refOf(entry)
		link, ok := byRef[ref]
		if index, has := extension(entry, externalExtension).Lookup("RefIndex"); has && integer(index) >= 0 && integer(index) < len(links) {
			link, ok = integer(index), true
		}
		if found[i] = absent; ok {
			found[i], used[link] = link, true
		} else if ref != "" {
			unknown = append(unknown, ref)
		}
	}
	// Keys in another form still stand in the order of their links.
	var unused []int
	for i := range links {
		if !used[i] {
			unused = append(unused, i)
		}
	}
	if unknown = slices.Compact(unknown); len(unknown) == len(unused) {
		for i, ref := range unknown {
			byRef[ref] = unused[i]
		}
		for i, entry := range entries {
			if link, ok := byRef[refOf(entry)]; ok && found[i] == absent {
				found[i] = link
			}
		}
	}
	return found
}

// Rekey returns ExternalGeo for a sketch whose ExternalGeometry has been
// rewritten from was to links, which are as many and in the same order.
func Rekey(externalGeo, links, was *document.Property) *document.Property {
	entries, now, old := externalGeo.Value().Children(), links.Value().Children(), was.Value().Children()
	if len(entries) <= axes || len(now) != len(old) {
		return externalGeo
	}
	entries = slices.Clone(entries)
	for i, link := range sources(entries[axes:], old) {
		if link != absent && !sameElement(now[link], old[link]) {
			entries[axes+i] = withRef(entries[axes+i], plainRef(now[link]), link)
		}
	}
	return externalGeo.WithValue(externalGeo.Value().WithKids(entries))
}

// ByIndex returns ExternalGeo with each entry tied to its link by that link's place, which holds in any session.
func ByIndex(externalGeo, links *document.Property) *document.Property {
	entries, all := slices.Clone(externalGeo.Value().Children()), links.Value().Children()
	if len(entries) <= axes {
		return externalGeo
	}
	for i, link := range sources(entries[axes:], all) {
		if link != absent {
			entries[axes+i] = withRef(entries[axes+i], plainRef(all[link]), link)
		}
	}
	return externalGeo.WithValue(externalGeo.Value().WithKids(entries))
}

// withRef returns an entry of ExternalGeo under another key. Given the index
// of its link, FreeCAD works out the key for itself on loading.
func withRef(entry *document.Element, ref string, index int) *document.Element {
	entry = withExtension(entry, externalExtension, func(ext *document.Element) *document.Element {
		if ext = ext.With("Ref", ref); index == absent {
			return ext.Without("RefIndex")
		}
		return ext.With("RefIndex", strconv.Itoa(index))
	})
	if ref == "" {
		return entry.Without("ref")
	}
	return entry.With("ref", ref)
}

func withExtension(el *document.Element, kind string, change func(*document.Element) *document.Element) *document.Element {
	ext := extension(el, kind)
	if ext == nil {
		return el
	}
	list := el.Child("GeoExtensions")
	kids := slices.Clone(list.Kids)
	kids[slices.Index(kids, ext)] = change(ext)
	return el.WithChild(list.WithKids(kids))
}
