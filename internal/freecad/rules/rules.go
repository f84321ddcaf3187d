package rules

import (
	"cmp"
	"slices"
	"strings"
	"sync"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// Role says who sets a property.
type Role int

// The roles.
const (
	// Chosen is a value that a person sets.
	Chosen Role = iota + 1
	// Computed is a value that a recompute is certain to set again. Its change is
	// never an edit, and never a conflict.
	Computed
	// ComputedPosition is a placement whose position is computed, and whose rotation is chosen.
	ComputedPosition
	// Implied is a value that FreeCAD sets when one of its causes changes, and that
	// a recompute may leave as it is. With no such cause, its change is an edit. With
	// one, it is carried along, and is a conflict if the two sides differ.
	Implied
	// Incidental is saved, but has no bearing on the design. Either side's will do.
	Incidental
)

// Trait says what a link or a list means.
type Trait int

// The traits.
const (
	// Members is a list of links to which both sides may add, since their order means nothing.
	Members Trait = 1 << iota
	// PickSet is a link to faces or edges to which both sides may add, for the same reason.
	PickSet
	// OnPrevious is a link that always leads to the previous solid feature of the body.
	OnPrevious
	// Consumes is a link to a solid whose material goes into the object, which replaces it.
	Consumes
	// Chainable is a link that Consumes, and may as well lead to what became of that solid.
	Chainable
	// Attaches is the link that a placement is worked out from.
	Attaches
	// Solved is a placement that an assembly's joints may set.
	Solved
	// Arranged is a view's place on a page, which its projection group sets while that distributes its views.
	Arranged
	// OfBody is a value that a body gives to all its members.
	OfBody
	// Profile is a link to the faces or sketches that a solid is made from.
	Profile
	// Needed is a list without whose members the object is no longer recomputed, and keeps its last shape.
	Needed
	// Shown is an Incidental value that a person sets, and that a diff shows as it does a colour.
	Shown
	// Drawn is a list of marks on a drawing's view, to which both sides may add.
	Drawn
)

// Causes that are not properties of the object itself.
const (
	anyProperty = "*"
	anyUpstream = "<"
)

// rule is a row of the table. For a property, the first row that gives a role
// decides it, and so does the first that gives a unit. Traits add up.
type rule struct {
	// types are object types such as Part::Box, or scripts' classes such as
	// draftobjects.wire.Wire, and properties are names. Both are separated by
	// spaces, and may begin or end with *.
	types, properties string
	when              condition

	role   Role
	causes string // of an Implied value: properties, anyProperty or anyUpstream
	unit   string // properties with the same unit, named without *, are taken from one side together
	resets string // another unit, whose choices depend on the property
	idleBy string // another property, whose value leaves this one without effect
	traits Trait
}

type condition func(*document.Object, *document.Property) bool

// Facts is what the table says of one property.
type Facts struct {
	Role   Role
	Unit   string
	traits Trait
	causes []string
}

// Is reports whether the property has a trait.
func (f Facts) Is(t Trait) bool { return f.traits&t != 0 }

// CausedBy reports whether an edit of another property of the object sets this Implied one.
func (f Facts) CausedBy(property string) bool {
	return slices.Contains(f.causes, property) || slices.Contains(f.causes, anyProperty)
}

// CausedUpstream reports whether an edit of something that the object uses does.
func (f Facts) CausedUpstream() bool { return slices.Contains(f.causes, anyUpstream) }

// For looks up a property of an object.
func For(o *document.Object, p *document.Property) (f Facts) {
	byName, byPattern := index()
	named, patterned := byName[p.Name], byPattern
	for len(named)+len(patterned) > 0 { // in the order of the table
		var r *row
		if len(patterned) == 0 || len(named) > 0 && named[0].place < patterned[0].place {
			r, named = named[0], named[1:]
		} else if r, patterned = patterned[0], patterned[1:]; !matches(r.properties, p.Name) || r.scripts && r.when != nil && !r.when(o, p) {
			continue // these rows meet every property, and a condition is quicker than a list of classes
		}
		if f.Role != 0 && r.unit == "" && r.traits == 0 || !r.covers(o) || r.when != nil && !r.when(o, p) {
			continue
		}
		if f.Role == 0 {
			f.Role, f.causes = r.role, r.causes
		}
		f.Unit, f.traits = cmp.Or(f.Unit, r.unit), f.traits|r.traits
	}
	f.Role, f.Unit = cmp.Or(f.Role, Chosen), cmp.Or(f.Unit, p.Name)
	return f
}

// UnitOf is the Unit of [For], and quicker.
func UnitOf(o *document.Object, p *document.Property) string {
	byName, _ := index()
	for _, r := range byName[p.Name] {
		if r.unit != "" && r.covers(o) && (r.when == nil || r.when(o, p)) {
			return r.unit
		}
	}
	return p.Name
}

// Resets returns the other unit of an object whose value means something else once a property changes, or "".
func Resets(o *document.Object, property string) string {
	byName, _ := index()
	for _, r := range byName[property] {
		if r.resets != "" && r.covers(o) {
			return r.resets
		}
	}
	return ""
}

// IdleBy returns the property of an object whose present value leaves another without effect, or "".
func IdleBy(o *document.Object, property string) string {
	byName, _ := index()
	for _, r := range byName[property] {
		if r.idleBy != "" && r.covers(o) && r.when(o, o.Prop(property)) {
			return r.idleBy
		}
	}
	return ""
}

// Switches reports whether a property of this name may be computed in one state of its object, and chosen in another.
func Switches(property string) bool {
	byName, _ := index()
	return property != "Shape" && slices.ContainsFunc(byName[property], func(r *row) bool { return r.when != nil && r.role == Computed })
}

// row is a rule with its lists split.
type row struct {
	rule
	place             int
	types, properties []pattern
	causes            []string
	scripts           bool // it names a class
}

var index = sync.OnceValues(func() (byName map[string][]*row, byPattern []*row) {
	byName = map[string][]*row{}
	for i, r := range table {
		split := &row{
			rule: r, place: i, scripts: strings.Contains(r.types, "."),
			types: patternsOf(r.types), properties: patternsOf(r.properties), causes: strings.Fields(r.causes),
		}
		if strings.Contains(r.properties, "*") {
			byPattern = append(byPattern, split)
			continue
		}
		for name := range strings.FieldsSeq(r.properties) {
			byName[name] = append(byName[name], split)
		}
	}
	return byName, byPattern
})

func (r *row) covers(o *document.Object) bool {
	return matches(r.types, cmp.Or(o.Kind, documentType)) || r.scripts && matches(r.types, o.Class())
}

// documentType stands in the table for the document's own properties.
const documentType = "App::Document"

// pattern is a name, or with a * in it, how names begin and end.
type pattern struct {
	start, end string
	wild       bool
}

func patternsOf(list string) (patterns []pattern) {
	for name := range strings.FieldsSeq(list) {
		start, end, wild := strings.Cut(name, "*")
		patterns = append(patterns, pattern{start, end, wild})
	}
	return patterns
}

func matches(patterns []pattern, name string) bool {
	for i := range patterns {
		if p := &patterns[i]; strings.HasPrefix(name, p.start) && (p.wild && strings.HasSuffix(name, p.end) || len(name) == len(p.start) && !p.wild) {
			return true
		}
	}
	return false
}
