package merge

import (
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// Where the fields of a stored list end, when it has one item. A colour is a byte for its transparency and
// three for itself. A material is four colours, shininess and transparency; its texture and card follow.
var fieldEnds = map[string][]int{
	"ColorList":    {4, 5, 8},
	"MaterialList": {4, 5, 8, 9, 12, 13, 16, 17, 20, 24, 28},
}

// combineAppearance merges an object's colour, transparency and finish one by one. It fails if faces have
// their own, since each side numbers the faces in its own shape.
func combineAppearance(base, host, guest change.Unit) (change.Unit, bool) {
	if len(base.Props) != len(host.Props) || len(base.Props) != len(guest.Props) {
		return host, false
	}
	both := host
	for _, was := range base.Props {
		var p *document.Property
		switch a, b := host.Get(was.Name), guest.Get(was.Name); {
		case a == nil || b == nil:
		case change.SameValue(was, b) || change.SameValue(a, b):
			p = a
		case change.SameValue(was, a):
			p = b
		case a.Value().Kind() == "PropertyMaterial":
			if value := combineAttributes(was.Value(), a.Value(), b.Value()); value != nil {
				p = a.WithValue(value)
			}
		default:
			p = combineFields(was, a, b)
		}
		if p == nil {
			return host, false
		}
		both = both.With(p)
	}
	return both, true
}

func combineFields(base, a, b *document.Property) *document.Property {
	was, mine, other := fieldsOf(base), fieldsOf(a), fieldsOf(b)
	if was == nil || len(mine) != len(was) || len(other) != len(was) {
		return nil
	}
	var content strings.Builder
	for i := range was {
		switch {
		case other[i] == was[i] || other[i] == mine[i]:
			content.WriteString(mine[i])
		case mine[i] == was[i]:
			content.WriteString(other[i])
		default:
			return nil
		}
	}
	return a.WithEntry(content.String())
}

// fieldsOf cuts up a stored list of one colour or material. It returns nil for anything else.
func fieldsOf(p *document.Property) (fields []string) {
	const one, limit = "\x01\x00\x00\x00", 1 << 20
	ends, entry := fieldEnds[p.Value().Kind()], p.Entry(p.Value())
	if ends == nil || entry == nil || entry.UncompressedSize64 > limit {
		return nil
	}
	data, err := p.Load(entry)
	if err != nil || len(data) < ends[len(ends)-1] || data[:len(one)] != one {
		return nil
	}
	var start int
	for _, end := range ends {
		fields, start = append(fields, data[start:end]), end
	}
	return append(fields, data[start:])
}
