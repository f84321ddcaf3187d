package change

import (
	"archive/zip"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/rules"
	"github.com/interlock-cad/interlock/internal/freecad/shape"
)

// State is a document, with what has been worked out about it so far. It is for one goroutine.
type State struct {
	*document.Document
	Refs *document.Resolver

	shapes map[*zip.File]*shape.Shape

	// These are made on first use.
	places   map[string]Place
	users    map[string]map[string][]string
	labels   map[string]int
	consumed map[string]bool
	names    map[[2]string]map[string][]*document.Element // by object and attribute
}

// NewState returns the state of a document.
func NewState(d *document.Document) *State {
	return &State{Document: d, Refs: &document.Resolver{Doc: d}, shapes: map[*zip.File]*shape.Shape{}}
}

// ShapeEntry returns the entry that holds an object's shape, or nil.
func ShapeEntry(o *document.Object) *zip.File {
	p := o.Prop("Shape")
	return p.Entry(p.Value())
}

// Shape returns an object's stored shape, or nil if it has none that can be read.
func (s *State) Shape(o *document.Object) *shape.Shape {
	entry := ShapeEntry(o)
	parsed, known := s.shapes[entry]
	if !known && entry != nil {
		parsed = parseShape(o.Prop("Shape"), entry)
		s.shapes[entry] = parsed
	}
	return parsed
}

func parseShape(p *document.Property, entry *zip.File) *shape.Shape {
	if entry == nil {
		return nil
	}
	data, err := p.Load(entry)
	if err != nil {
		return nil
	}
	parsed, err := shape.Parse(p.Meter(), data)
	if err != nil || parsed.Empty() {
		return nil
	}
	return parsed
}

// Element returns a face, edge or vertex of an object's stored shape.
func (s *State) Element(o *document.Object, name string) (shape.Element, bool) {
	if stored := s.Shape(o); stored != nil {
		return stored.Element(name)
	}
	return shape.Element{}, false
}

// Place is where a solid feature stands in its body.
type Place struct {
	Body     string
	Previous string // the solid feature before it, or "" for the first
}

// Place returns a solid feature's place, if its body is in order: there, each is built on the one before it.
func (s *State) Place(name string) (Place, bool) {
	if s.places == nil {
		s.places = map[string]Place{}
		for _, body := range s.Objects {
			if solids, inOrder := s.Solids(body); inOrder {
				previous := ""
				for _, solid := range solids {
					s.places[solid], previous = Place{body.Name, previous}, solid
				}
			}
		}
	}
	place, ok := s.places[name]
	return place, ok
}

// Solids returns a body's solid features, and whether each is built on the one before it.
func (s *State) Solids(body *document.Object) (solids []string, inOrder bool) {
	if !body.IsBody() {
		return nil, false
	}
	members, steps := Members(body), map[string]bool{}
	for _, name := range members { // the steps of a MultiTransform are members, but add no solid of their own
		for _, step := range s.ByName[name].Prop("Transformations").Picks() {
			steps[step.Object] = true
		}
	}
	solids = slices.DeleteFunc(members, func(name string) bool {
		o := s.ByName[name]
		return steps[name] || o.Prop("BaseFeature") == nil || !strings.HasPrefix(o.Kind, "PartDesign::")
	})
	for i := 1; i < len(solids); i++ {
		if s.ByName[solids[i]].Prop("BaseFeature").Text() != solids[i-1] {
			return solids, false
		}
	}
	return solids, true
}

// Members returns the names in an object's Group.
func Members(o *document.Object) (names []string) {
	for _, link := range o.Prop("Group").Value().Children() {
		names = append(names, link.Attr("value"))
	}
	return names
}

// OnPrevious reports whether a link of a feature leads to the solid before it in its body, or
// nowhere if there is none.
func (s *State) OnPrevious(o *document.Object, link *document.Property) bool {
	place, ok := s.Place(o.Name)
	return ok && link != nil && link.Text() == place.Previous
}

// UsersOf returns the objects whose expressions name a member of an object, by that member.
func (s *State) UsersOf(object string) map[string][]string {
	if s.users == nil {
		s.users = map[string]map[string][]string{}
		for _, o := range s.Objects {
			for _, ref := range s.Refs.All(o) {
				if ref.Member == nil {
					continue
				}
				s.Meter().Keep(128)
				if s.users[ref.Object] == nil {
					s.users[ref.Object] = map[string][]string{}
				}
				s.users[ref.Object][ref.Member[0]] = append(s.users[ref.Object][ref.Member[0]], o.Name)
			}
		}
	}
	return s.users[object]
}

// labelled counts the objects that have a label.
func (s *State) labelled(label string) int {
	if s.labels == nil {
		s.labels = make(map[string]int, len(s.Objects))
		for _, o := range s.Objects {
			s.labels[o.Label()]++
		}
	}
	return s.labels[label]
}

// IsOrigin reports whether o is an origin, or one of its axes, planes and points, which come with a body or a part.
func IsOrigin(o *document.Object) bool {
	return o.Kind == "App::Origin" || strings.HasPrefix(o.Kind, "App::") && o.Prop("Role") != nil
}

// Consumed reports whether a solid has gone into another object.
func (s *State) Consumed(name string) bool {
	if s.consumed == nil {
		s.consumed = map[string]bool{}
		for _, o := range s.Objects {
			for _, ref := range s.Refs.All(o) {
				if ref.Via.IsLink() && rules.For(o, ref.Via).Is(rules.Consumes) {
					s.consumed[ref.Object] = true
				}
			}
		}
	}
	return s.consumed[name]
}
