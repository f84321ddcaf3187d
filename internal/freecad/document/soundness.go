package document

import "slices"

// Invalid reports whether o failed its last recompute. The object may be nil.
func (o *Object) Invalid() bool { return o != nil && o.Decl.Attr("Invalid") == "1" }

// Invalid returns the names of the objects that failed their last recompute.
func (d *Document) Invalid() (names []string) {
	for _, o := range d.Objects {
		if o.Invalid() {
			names = append(names, o.Name)
		}
	}
	return names
}

// RecomputedBut is [Document.Recomputed] but for some broken objects, and for all
// that depends on them, which FreeCAD passes over.
func (d *Document) RecomputedBut(broken []string) bool {
	if len(broken) == 0 {
		return d.Recomputed()
	}
	flow := Flow{}
	flow.Add(d)
	excused := flow.From(broken)
	return !slices.ContainsFunc(d.Objects, func(o *Object) bool { return o.Pending() && !excused[o.Name] })
}

// From returns the seeds and all that lies downstream of them.
func (f Flow) From(seeds []string) map[string]bool {
	reached := map[string]bool{}
	for _, name := range seeds {
		reached[name] = true
	}
	for name := range f.Below(seeds) {
		reached[name] = true
	}
	return reached
}
