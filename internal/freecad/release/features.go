package release

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/binary"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// named returns the migration of a choice that shows a hidden string. The strings are in the order of the choices.
func named(property, hidden, prefix string, suffixes ...string) func(*part) {
	return func(p *part) {
		if i := slices.Index(suffixes, strings.TrimPrefix(p.Get(hidden).Text(), prefix)); i >= 0 {
			p.set(property, strconv.Itoa(i))
		}
	}
}

// asIn1_0 returns the migration of a choice whose second value keeps a fault that only 1.0 had.
func asIn1_0(property string) func(*part) {
	return func(p *part) {
		if p.from == v1_0 && p.gains(property) {
			p.set(property, "1")
		}
	}
}

// chamferSide flips an unequal chamfer, since 1.0 measures its first size on the other face.
func chamferSide(p *part) {
	if kind := p.Get("ChamferType").Text(); p.crosses(v1_0) && (kind == "1" || kind == "2") {
		p.set("FlipDirection", strconv.FormatBool(p.Get("FlipDirection").Text() != "true"))
	}
}

// pattern fills in the distance between a pattern's copies (1.0), and the lists of its own gaps (1.1).
func pattern(p *part) {
	count := number(p.Get("Occurrences"))
	if length := p.Get("Length"); p.gains("Offset") && length != nil && count > 1 {
		p.set("Offset", strconv.FormatFloat(number(length)/(count-1), 'f', -1, 64))
	}
	// FreeCAD fills a list with -1, for "as the others", to a length that depends on when it last recomputed.
	if gaps := p.twin.Get("Spacings"); p.gains("Spacings") && gaps == nil {
		p.drop("Spacings")
	} else if p.gains("Spacings") {
		unset := binary.LittleEndian.AppendUint64(nil, math.Float64bits(-1))
		if content, n := p.packedList(gaps, len(unset)); gaps.Entry(gaps.Value()) == nil || content != nil && bytes.Equal(content[4:], bytes.Repeat(unset, n)) {
			p.put(gaps)
		}
	}
	// The second list is empty or has its default, for the same reason.
	if gaps, model := p.Get("Spacings2"), p.twin.Get("Spacings2"); gaps != nil && model != nil {
		isUnset := func(list *document.Property) bool {
			return list.Entry(list.Value()) == nil || same(list, p.opened(list))
		}
		if isUnset(gaps) && isUnset(model) {
			p.put(model)
		}
	}
}

// edgeLinks links a Part fillet or chamfer to the edges that it lists by number.
func edgeLinks(p *part) {
	const edgeSize = 20 // a number and two radii
	if !p.gains("EdgeLinks") || p.Get("Edges") == nil {
		return
	}
	content, count := p.packedList(p.Get("Edges"), edgeSize)
	subs := make([]*document.Element, count)
	for i := range subs {
		subs[i] = document.NewElement("Sub", "value", "Edge"+strconv.Itoa(int(binary.LittleEndian.Uint32(content[4+i*edgeSize:]))))
	}
	if count > 0 {
		p.put(p.Get("EdgeLinks").WithValue(list("LinkSub", subs).With("value", p.Get("Base").Text())))
	}
}

// computed returns the migration of a new property that FreeCAD works out and nobody can set.
func computed(name string) func(*part) {
	return func(p *part) {
		if model := p.twin.Get(name); model != nil && p.object.Prop(name) == nil {
			p.put(model)
		}
	}
}

// visibility repeats in the model whether an object is shown, as 0.19 does.
func visibility(p *part) {
	if p.gains("Visibility") {
		p.set("Visibility", cmp.Or(p.object.View.Get("Visibility").Text(), "true"))
	}
}

// blankState matches the state of a BIM object's script when that holds nothing but the object's type.
var blankState = regexp.MustCompile(`^("\w*"|null|\{"Type": "\w*"\}|\[(null|""|\[\]|, )*\])$`)

// scriptState spells a blank state as the newer release does.
func scriptState(p *part) {
	isBlank := func(proxy *document.Property) bool {
		state, err := base64.StdEncoding.DecodeString(proxy.Text())
		return err == nil && blankState.Match(state)
	}
	if proxy, model := p.Get("Proxy"), p.twin.Get("Proxy"); isBlank(proxy) && isBlank(model) {
		p.set("Proxy", model.Text())
	}
}
