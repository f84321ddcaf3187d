package release

import (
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

// swappedExtrusions returns how expressions name the extrusions whose lengths sides will swap.
func swappedExtrusions(d *document.Document, to Release) map[string]bool {
	names := map[string]bool{}
	for _, o := range d.Objects {
		if isExtrusion(o) && o.Prop("Type").Text() == twoValues && !to.before(v1_1) {
			names[o.Name], names[o.Label()], names["<<"+o.Label()+">>"] = true, true, true
		}
	}
	return names
}

var otherLength = map[string]string{"Length": "Length2", "Length2": "Length"}

// swapLengths returns an expression of the part with Length and Length2 exchanged where sides exchanges them.
func (p *part) swapLengths(expression string) string {
	if len(p.swapped) == 0 {
		return expression
	}
	var out []byte
	var last, beforeLast string
	for token := range tokens(expression) {
		owner := p.object.Name
		if last == "." && isOperand(beforeLast) {
			owner = beforeLast
		}
		if other := otherLength[token]; other != "" && p.swapped[owner] {
			token = other
		}
		if out = append(out, token...); token != " " {
			last, beforeLast = token, last
		}
	}
	return string(out)
}
