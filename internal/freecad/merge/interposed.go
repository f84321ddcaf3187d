package merge

import (
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
)

// followInterposed looks at a face that was picked on the body as its author saw it, where the other
// side's features now come between that and the face's user. A profile must be the face as those leave
// it, so the pick moves to the last of them. It reports false if they leave nothing of the face.
func (s *survey) followInterposed(p *pick) bool {
	other := p.side.other
	if p.fixed || p.from == nil || p.Path != "" || !strings.HasPrefix(p.Element, "Face") || !s.holds(other, p.target) {
		return true
	}
	place, isSolid := p.side.doc.Place(p.from.Name)
	if !isSolid || solidBefore(p.side.doc, place.Body, p.object) != p.from.Name {
		return true
	}
	last := solidBefore(s.merged, place.Body, p.object)
	if last == "" || s.holds(p.side, last) {
		return true
	}
	before, after := stopAt(other.doc, p.target), stopAt(other.doc, last)
	name, located := s.locate(p, p.target, other)
	face, known := other.doc.Element(before.object, name)
	if !located || !known || after.shape() == nil {
		return !p.profile
	}
	if !slices.ContainsFunc(s.between(before.shape(), after.shape()), face.Box().Meets) {
		return true
	}
	if p.profile {
		p.target, p.fixed = last, true
	}
	return len(after.shape().Overlapping(face)) > 0
}

// solidBefore returns the last solid feature before a member of a body, or "".
func solidBefore(doc *change.State, body, member string) (last string) {
	for _, name := range change.Members(doc.ByName[body]) {
		if name == member {
			return last
		}
		if _, isSolid := doc.Place(name); isSolid {
			last = name
		}
	}
	return ""
}
