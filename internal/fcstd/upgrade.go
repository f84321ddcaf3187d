package fcstd

import (
	"maps"
	"slices"
	"strconv"
)

const originFeatures = "OriginFeatures"

// withOriginPoints returns d as FreeCAD 1.1 opens it, as far as a later state of it
// shows: each origin has gained a point. Nobody added those, and both sides have them.
func (d *Document) withOriginPoints(later *Document) *Document {
	if d.version() == later.version() {
		return d
	}
	objects, taken := slices.Clone(d.objects), maps.Clone(d.byName)
	for i, origin := range d.objects {
		was, now := origin.prop(originFeatures), later.byName[origin.name].prop(originFeatures)
		links := now.value().children()
		if was.value() == nil || len(links) != len(was.value().kids)+1 || !sameObject(origin, later.byName[origin.name]) {
			continue
		}
		link := links[len(links)-1]
		if point := later.byName[link.attr("value")]; point != nil && point.kind == "App::Point" && taken[point.name] == nil {
			list := was.value().withKids(append(slices.Clone(was.value().kids), link)).with("count", strconv.Itoa(len(links)))
			objects[i] = new(*origin)
			objects[i].model = origin.model.with(originFeatures, was.withValue(list))
			objects, taken[point.name] = append(objects, point), point
		}
	}
	return d.withObjects(d.self, objects)
}

// migrates reports whether a new release may rewrite a property by itself: it may change
// its type, renumber its choices, store its data in another way, or move it to another.
func (c *change) migrates(was, now *property) bool {
	packed := (was.mayHaveEntries() || now.mayHaveEntries()) && !now.isShape() && now.kind != "App::PropertyFileIncluded"
	moved := now.name == "Midplane" && c.was.prop("SideType") == nil && c.now.prop("SideType") != nil
	return packed || moved || was.kind != now.kind || now.kind == "App::PropertyEnumeration" || now.kind == "App::PropertyPythonObject"
}

// sameHue compares two packed colours but for their last byte, which 1.1 turned from transparency to opacity.
func sameHue(a, b string) bool {
	x, errA := strconv.ParseUint(a, 10, 32)
	y, errB := strconv.ParseUint(b, 10, 32)
	return errA == nil && errB == nil && x>>8 == y>>8
}
