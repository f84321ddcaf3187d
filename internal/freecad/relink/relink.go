package relink

import (
	"maps"
	"slices"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// Apply returns a document as it must be after some moves, oldest first.
func Apply(doc *document.Document, moves ...Move) document.Draft {
	d := doc.Draft()
	for _, m := range moves {
		d = m.rewrite(d, m.link)
	}
	return d
}

// ApplyToEdit is Apply for a base and a file that was edited from it, which can then be merged with a head
// that has had the moves. Links that the file's author has mended by hand are not moved a second time.
func ApplyToEdit(base, edited *document.Document, moves ...Move) (newBase, newEdited document.Draft) {
	newBase, newEdited = base.Draft(), edited.Draft()
	for _, m := range moves {
		before, own := links(newBase), links(newEdited)
		mended, stale := map[string]bool{}, false
		for link := range before {
			if now := m.link(link); now != link {
				stale = stale || own[link]
				if own[now] && !before[now] {
					mended[now] = true
				}
			}
		}
		newBase = m.rewrite(newBase, m.link)
		newEdited = m.rewrite(newEdited, func(link string) string {
			if mended[link] && !m.movesTarget(link) || len(mended) > 0 && !stale {
				return link
			}
			return m.link(link)
		})
	}
	return newBase, newEdited
}

// Mend is Apply for a document that may have followed the move already, wholly or in part.
// It changes only a link that finds no file, and only if it then finds one.
func Mend(doc *document.Document, m Move, exists func(path string) bool) document.Draft {
	finds := func(link string) bool { return exists(resolve(m.to, link)) }
	return m.rewrite(doc.Draft(), func(link string) string {
		if now := m.link(link); now != link && !finds(link) && finds(now) {
			return now
		}
		return link
	})
}

func links(d document.Draft) map[string]bool {
	found := map[string]bool{}
	d.Model.Walk(func(el *document.Element) {
		if el.Name == "XLink" {
			found[el.Attr("file")] = true
		}
	})
	return found
}

func (m Move) rewrite(d document.Draft, link func(string) string) document.Draft {
	own, before := ownNames(label(m.from), label(m.to)), d
	change := func(el *document.Element) *document.Element {
		if el.Name != "Property" {
			return el
		}
		return rewriteProperty(el, own, link)
	}
	if d.Model = d.Model.Rewrite(change); d.View != nil {
		d.View = d.View.Rewrite(change)
	}
	if d != before {
		d.Model = m.rewriteNotes(d.Model)
	}
	return d
}

func rewriteProperty(property *document.Element, own names, link func(string) string) *document.Element {
	documents := own
	// Parents come first, so an expression is reached after the list that explains it.
	return property.Rewrite(func(el *document.Element) *document.Element {
		if list := el.Child("XLinks"); list != nil {
			documents = maps.Clone(own)
			return el.WithChild(documents.follow(list, link))
		}
		if el.Name == "XLink" && el.Attr("file") != "" {
			return el.With("file", link(el.Attr("file")))
		}
		return el.WithDocuments(documents.find)
	})
}

// rewriteNotes changes what names a file though FreeCAD does not follow it: the document's own
// label, and the path that Assembly4 notes beside a link.
func (m Move) rewriteNotes(model *document.Element) *document.Element {
	own := model.Child("Properties").Children()
	return model.Rewrite(func(el *document.Element) *document.Element {
		value := el.Child("String")
		if el.Name != "Property" || value == nil {
			return el
		}
		switch name, text := el.Attr("name"), value.Attr("value"); {
		case name == "LinkedFile":
			return el.WithChild(value.With("value", m.absolute(text)))
		case name == "Label" && text == label(m.from) && slices.Contains(own, el):
			return el.WithChild(value.With("value", label(m.to)))
		}
		return el
	})
}
