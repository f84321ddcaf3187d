package rules

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// is holds where a property of the object has one of the values, as the file writes them.
func is(property string, values ...string) condition {
	return func(o *document.Object, _ *document.Property) bool {
		return slices.Contains(values, o.Prop(property).Text())
	}
}

// has holds where the object has one of the properties.
func has(properties ...string) condition {
	return func(o *document.Object, _ *document.Property) bool {
		return slices.ContainsFunc(properties, func(name string) bool { return o.Prop(name) != nil })
	}
}

// links holds where one of the object's properties leads to anything.
func links(properties ...string) condition {
	return func(o *document.Object, _ *document.Property) bool {
		return slices.ContainsFunc(properties, func(name string) bool { return len(o.Prop(name).Picks()) > 0 })
	}
}

// positive holds where each of the properties is a number above zero.
func positive(properties ...string) condition {
	return func(o *document.Object, _ *document.Property) bool {
		return !slices.ContainsFunc(properties, func(name string) bool {
			n, _ := strconv.ParseFloat(o.Prop(name).Text(), 64)
			return n <= 0
		})
	}
}

func not(c condition) condition {
	return func(o *document.Object, p *document.Property) bool { return !c(o, p) }
}

func all(conditions ...condition) condition {
	return func(o *document.Object, p *document.Property) bool {
		return !slices.ContainsFunc(conditions, func(c condition) bool { return !c(o, p) })
	}
}

func isShape(_ *document.Object, p *document.Property) bool { return p.IsShape() }

func isInteger(_ *document.Object, p *document.Property) bool {
	return p.Kind == "App::PropertyInteger"
}

// isAdded holds for a property that a user or a script added.
func isAdded(_ *document.Object, p *document.Property) bool { return p.IsDynamic() }

// isReadOnly holds for a value that the property editor does not let a user change.
func isReadOnly(_ *document.Object, p *document.Property) bool {
	const readOnly, typeReadOnly = 1 << 2, 1 << 24
	status, _ := strconv.ParseUint(p.El.Attr("status"), 10, 64)
	return status&(readOnly|typeReadOnly) != 0 && !p.IsLink() && p.Kind != "App::PropertyString"
}

// isUnscaled holds for a list of scales that are all 1: a count, and then three numbers for each.
func isUnscaled(_ *document.Object, p *document.Property) bool {
	const limit = 1 << 22
	entry := p.Entry(p.Value())
	if entry == nil || entry.UncompressedSize64 > limit {
		return false
	}
	file, err := entry.Open()
	if err != nil {
		return false
	}
	defer file.Close()
	list, err := io.ReadAll(file)
	one := binary.LittleEndian.AppendUint64(nil, math.Float64bits(1))
	return err == nil && len(list) >= 4 && bytes.Count(list[4:], one)*len(one) == len(list)-4
}

// The numbers of some choices of MapMode.
const deactivated, translate, flatFace = "0", "1", "5"

func isAttached(o *document.Object, _ *document.Property) bool {
	mode, support := o.Prop("MapMode"), cmp.Or(o.Prop("AttachmentSupport"), o.Prop("Support"))
	return mode != nil && mode.Text() != deactivated && len(support.Value().Children()) > 0
}

// OnPlane reports whether o's placement depends only on the plane of the face that it is attached to.
func OnPlane(o *document.Object) bool { return o.Prop("MapMode").Text() == flatFace }
