package change

import (
	"maps"
	"slices"
	"strconv"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

const originFeatures = "OriginFeatures"

// WithOriginPoints returns d as FreeCAD 1.1 opens it, as far as a later state of it
// shows: each origin has gained a point. Nobody added those, and both sides have them.
func WithOriginPoints(d *document.Document, later *document.Document) *document.Document {
	if d.Version() == later.Version() {
		return d
	}
	objects, taken := slices.Clone(d.Objects), maps.Clone(d.ByName)
	for i, origin := range d.Objects {
		was, now := origin.Prop(originFeatures), later.ByName[origin.Name].Prop(originFeatures)
		links := now.Value().Children()
		if was.Value() == nil || len(links) != len(was.Value().Kids)+1 || !SameObject(origin, later.ByName[origin.Name]) {
			continue
		}
		link := links[len(links)-1]
		if point := later.ByName[link.Attr("value")]; point != nil && point.Kind == "App::Point" && taken[point.Name] == nil {
			list := was.Value().WithKids(append(slices.Clone(was.Value().Kids), link)).With("count", strconv.Itoa(len(links)))
			objects[i] = new(*origin)
			objects[i].Model = origin.Model.With(originFeatures, was.WithValue(list))
			objects, taken[point.Name] = append(objects, point), point
		}
	}
	return d.WithObjects(d.Self, objects)
}

// migrates reports whether a new release may rewrite a property by itself: it may change
// its type, renumber its choices, store its data in another way, or move it to another.
func (c *Change) migrates(was, now *document.Property) bool {
	packed := (was.MayHaveEntries() || now.MayHaveEntries()) && !now.IsShape() && now.Kind != "App::PropertyFileIncluded"
	moved := now.Name == "Midplane" && c.Was.Prop("SideType") == nil && c.Now.Prop("SideType") != nil
	return packed || moved || was.Kind != now.Kind || now.Kind == "App::PropertyEnumeration" || now.Kind == "App::PropertyPythonObject"
}

// sameHue compares two packed colours but for their last byte, which 1.1 turned from transparency to opacity.
func sameHue(a, b string) bool {
	x, errA := strconv.ParseUint(a, 10, 32)
	y, errB := strconv.ParseUint(b, 10, 32)
	return errA == nil && errB == nil && x>>8 == y>>8
}
