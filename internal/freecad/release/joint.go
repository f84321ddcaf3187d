package release

import (
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// joint converts an assembly's joint as 1.1's script does. That goes by form, so it
// converts a joint that the newer document lacks when FreeCAD next opens it.
func joint(p *part) {
	if active, model := p.Get("Activated"), p.twin.Get("Suppressed"); active != nil && model != nil && !p.knows("Activated") {
		suppressed := active.Text() == "false" || p.Get("Suppressed").Text() == "true"
		p.put(model)
		p.set("Suppressed", strconv.FormatBool(suppressed))
		p.drop("Activated")
	}
	if model := p.twin.Get("Angle"); model != nil && p.object.Prop("Angle") == nil {
		p.put(model)
		p.set("Angle", "0.0")
		if kind, _ := Choice(p.from, p.object, p.Get("JointType")); kind == "Angle" {
			p.set("Angle", p.Get("Distance").Text())
			p.set("Distance", "0.0")
		}
	}
}

// jointReference makes a joint's reference start at the component, and not at the assembly.
func jointReference(name string) func(*part) {
	const was, now = "App::PropertyXLinkSubHidden", "App::PropertyXLinkSub"
	return func(p *part) {
		prop, model := p.Get(name), p.twin.Get(name)
		if prop.Value() == nil || model == nil || prop.Kind != was || model.Kind != now {
			return
		}
		link := prop.Value()
		if link.Attr("name") == "" {
			p.put(relabel(prop, name, now))
			return
		}
		component, prefix := componentOf(p.old, link.Child("Sub").Attr("value"))
		if assembly := p.old.ByName[link.Attr("name")]; component == "" || assembly == nil || assembly.Kind != "Assembly::AssemblyObject" {
			return
		}
		subs := slices.Clone(link.Kids)
		for i, sub := range subs {
			for _, attr := range []string{"value", "shadow", "shadowed"} {
				if rest, below := strings.CutPrefix(sub.Attr(attr), prefix); below {
					subs[i] = subs[i].With(attr, rest)
				}
			}
		}
		p.put(relabel(prop, name, now).WithValue(link.With("name", component).WithKids(subs)))
	}
}

// componentOf returns the first object in a path that moves as one, and the path up to and with it.
func componentOf(d *document.Document, path string) (name, prefix string) {
	end := 0
	for step := range strings.SplitSeq(path, ".") {
		o := d.ByName[step]
		if end += len(step) + 1; o == nil || end > len(path) {
			break
		}
		flexible := o.Kind == "Assembly::AssemblyLink" && o.Prop("Rigid").Text() == "false"
		array := o.Kind == "App::Link" && o.Prop("ElementCount").Text() != "0"
		if o.Prop("Placement") != nil && !flexible && !array {
			return step, path[:end]
		}
	}
	return "", ""
}
