package release

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// holeChoices keeps a hole's size, class and head by name. Their lists follow the
// thread's standard and are stored with the value, and 1.1 added the pitch to metric sizes.
func holeChoices(p *part) {
	for _, property := range []string{"ThreadSize", "ThreadClass", "HoleCutType"} {
		prop, model := p.Get(property), p.twin.Get(property)
		name, known := Choice(p.from, p.object, p.object.Prop(property))
		if !known {
			continue
		}
		names, stored := choicesOf(p.to, p.kind, p.Sheet, property), customChoices(prop) != nil
		if model != nil && same(p.Get("ThreadType"), p.twin.Get("ThreadType")) {
			// The order of the heads is that of the files on the machine that saved it.
			if stored = customChoices(model) != nil; stored {
				names = customChoices(model)
			}
		}
		i := slices.Index(names, name)
		if i < 0 && property == "ThreadSize" {
			i = slices.IndexFunc(names, func(size string) bool { return len(names) == 1 || strings.HasPrefix(size, name+"x") })
		}
		if !stored {
			names = nil
		}
		if i >= 0 {
			p.put(withChoice(prop, i, names))
		}
	}
}

// holeThread fills in what later releases work out from a hole's other settings.
func holeThread(p *part) {
	if p.gains("ThreadDepth") {
		p.set("ThreadDepth", p.Get("Depth").Text())
	}
	if p.gains("CosmeticThread") {
		p.set("CosmeticThread", strconv.FormatBool(p.Get("Threaded").Text() == "true" && p.Get("ModelThread").Text() != "true"))
	}
	// A countersink had no depth, and now has that of its cone.
	cone := number(p.Get("HoleCutDiameter")) / 2 / math.Tan(number(p.Get("HoleCutCountersinkAngle"))*math.Pi/360)
	if model := p.twin.Get("HoleCutDepth"); number(p.Get("HoleCutDepth")) == 0 && document.Near(number(model), cone, 1e-6) {
		if head, _ := Choice(p.from, p.object, p.object.Prop("HoleCutType")); head == "Countersink" {
			p.set("HoleCutDepth", model.Text())
		}
	}
	// Nobody can set this, and FreeCAD works it out whenever it opens a file.
	if model := p.twin.Get("ThreadDiameter"); model != nil {
		p.put(model)
	}
}

// lostThread reports whether the older release fell back on its first size, not knowing the name of base's.
func (r restoration) lostThread(saved, base *document.Object) bool {
	size, known := Choice(r.to, base, base.Prop("ThreadSize"))
	return known && saved.Prop("ThreadSize").Text() == "0" && same(saved.Prop("ThreadType"), base.Prop("ThreadType")) &&
		base.Prop("ThreadType").Text() != "0" && !slices.Contains(choicesOf(r.from, base.Kind, base.Model, "ThreadSize"), size)
}

// threadSized returns the properties of a hole that follow its thread's size.
func threadSized(saved, base *document.Object) []string {
	head := func(o *document.Object) string {
		name, _ := Choice(Release{}, o, o.Prop("HoleCutType"))
		return name
	}
	// With no table for so small a thread, FreeCAD makes up a head that is 0.1 mm wider than the hole.
	madeUp := document.Near(number(saved.Prop("HoleCutDiameter")), number(saved.Prop("Diameter"))+0.1, 1e-6)
	if saved.Prop("HoleCutCustomValues").Text() == "true" && !madeUp || head(saved) != head(base) {
		return []string{"ThreadSize", "Diameter"}
	}
	return []string{"ThreadSize", "Diameter", "HoleCutDiameter", "HoleCutDepth", "HoleCutCustomValues"}
}
