package release

import (
	"slices"
	"strconv"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// The choices of SideType, and the choice of Type that meant two sides before there was a SideType.
const (
	twoSides  = "1"
	symmetric = "2"
	twoValues = "4"
)

func isExtrusion(o *document.Object) bool {
	return o.Kind == "PartDesign::Pad" || o.Kind == "PartDesign::Pocket"
}

// sides turns Midplane, TwoLengths and TwoAngles into SideType. Pads and pockets got
// that in 1.1, and revolutions and grooves in 26.3.
func sides(p *part) {
	if p.Get("SideType") == nil {
		return
	}
	if p.gains("UseLegacyTaperDirection") {
		p.set("UseLegacyTaperDirection", strconv.FormatBool(!p.from.before(v1_1) && p.Get("Type").Text() != twoValues))
	}
	switch {
	case p.Get("Type").Text() == twoValues:
		p.set("Type", "0")
		p.set("Type2", "0")
		p.set("SideType", twoSides)
		if isExtrusion(p.object) { // the same solid, with its faces in the order that they had
			length, length2 := p.Get("Length").Text(), p.Get("Length2").Text()
			p.set("Length", length2)
			p.set("Length2", length)
			p.set("Reversed", strconv.FormatBool(p.Get("Reversed").Text() != "true"))
		}
	case p.Get("Midplane").Text() == "true":
		p.set("Midplane", "false")
		p.set("SideType", symmetric)
	}
}

// withSwappedLengths returns d with Length and Length2 exchanged in expressions, for the extrusions in which sides exchanges them.
func withSwappedLengths(d *document.Document, to Release) *document.Document {
	isSwapped := func(o *document.Object) bool { return o != nil && isExtrusion(o) && o.Prop("Type").Text() == twoValues }
	if to.before(v1_1) || !slices.ContainsFunc(d.Objects, isSwapped) {
		return d
	}
	other := map[string]string{"Length": "Length2", "Length2": "Length"}
	return d.WithPaths(func(object string, member []string) []string {
		if other[member[0]] == "" || !isSwapped(d.ByName[object]) {
			return nil
		}
		return append([]string{other[member[0]]}, member[1:]...)
	})
}
