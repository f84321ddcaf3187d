package release

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

const (
	originFeatures = "OriginFeatures"
	pointType      = "App::Point"
)

// pointLabel matches the labels that releases give an origin's point.
var pointLabel = regexp.MustCompile(`^Origin(-Point)?\d*$`)

// originPoints returns the point that newer gave each origin of old, by the origin's
// name. An origin that newer lacks gets its point when FreeCAD next opens it.
func originPoints(old, newer *document.Document) map[string]*document.Object {
	points, taken := map[string]*document.Object{}, map[*document.Object]bool{}
	for _, origin := range old.Objects {
		twin := twinOf(origin, newer)
		was, now := origin.Prop(originFeatures).Value().Children(), twin.Prop(originFeatures).Value().Children()
		if len(was) != 6 || len(now) != 7 || origin.ID() != 0 && origin.ID() != twin.ID() {
			continue
		}
		if point := newer.ByName[now[6].Attr("value")]; point != nil && point.Kind == pointType && !taken[point] {
			points[origin.Name], taken[point] = point, true
		}
	}
	return points
}

// withOriginPoints returns the converted objects with a point for each origin, as from 1.1 on.
func (c *conversion) withOriginPoints(objects []*document.Object) []*document.Object {
	points := originPoints(c.old, c.newer)
	for _, origin := range objects {
		model := points[origin.Name]
		if model == nil || c.old.ByName[model.Name] != nil {
			continue
		}
		features := origin.Prop(originFeatures)
		links := append(slices.Clone(features.Value().Kids), document.NewElement("Link", "value", model.Name))
		origin.Model = origin.Model.With(originFeatures, features.WithValue(list(features.Value().Name, links)))
		origin.Deps = c.newer.ByName[origin.Name].Deps
		objects = append(objects, c.newPoint(model, origin.View.El != nil))
	}
	return objects
}

// newPoint returns an origin's point as FreeCAD makes it, with the name and id of model.
func (c *conversion) newPoint(model *document.Object, hasView bool) *document.Object {
	point := *model
	blank := func(twin document.Sheet, kind string) *part {
		p := &part{conversion: c, Sheet: document.Sheet{El: twin.El}, twin: twin, kind: kind}
		addProperties(p)
		return p
	}
	p := blank(model.Model, pointType)
	if label := model.Prop("Label"); label != nil {
		if p.put(label); !pointLabel.MatchString(label.Text()) {
			p.set("Label", "Origin")
		}
	}
	p.set("Role", "Origin")
	p.set("Visibility", "true")
	point.Model, point.View = p.Sheet, document.Sheet{}
	if hasView && model.View.El != nil {
		p = blank(model.View, viewPrefix+pointType)
		p.set("Visibility", "true")
		point.View = p.Sheet
	}
	return &point
}

// freeNames returns d with other names and ids for its objects that have those of
// the objects to come. The new ones are in neither d nor other.
func freeNames(d *document.Document, coming map[string]*document.Object, other *document.Document) *document.Document {
	renaming, ids, suffix := document.Renaming{Names: map[string]string{}}, map[int]bool{}, 0
	wanted := map[string]bool{}
	for _, o := range coming {
		wanted[o.Name], ids[o.ID()] = true, true
	}
	for _, o := range d.Objects {
		for name := o.Name; wanted[o.Name] && (d.ByName[name] != nil || other.ByName[name] != nil); {
			suffix++
			name = fmt.Sprintf("%s%03d", strings.TrimRight(o.Name, "0123456789"), suffix)
			renaming.Names[o.Name] = name
		}
	}
	d = renaming.Apply(d)

	used, objects := map[int]bool{}, slices.Clone(d.Objects)
	for _, o := range slices.Concat(d.Objects, other.Objects) {
		used[o.ID()] = true
	}
	for i, o := range objects {
		if id := o.ID(); id != 0 && ids[id] {
			for used[id] {
				id += document.IDStep
			}
			objects[i], used[id] = new(*o), true
			objects[i].Decl = o.Decl.With("id", strconv.Itoa(id))
		}
	}
	return d.WithObjects(d.Self, objects)
}
