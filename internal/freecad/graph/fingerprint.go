package graph

import (
	"encoding/binary"
	"math"
	"strconv"

	"github.com/cespare/xxhash/v2"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/rules"
)

// fingerprint returns a hash of what an object's author set. It only marks nodes
// as dirty, so it may change without need; no merge relies on it.
func fingerprint(o *document.Object) string {
	b := make([]byte, 0, 4096)
	bindings := change.Bindings(o)
	for _, p := range o.Model.Props {
		if o.IsBody() && (p.Name == "Group" || p.Name == "Tip") { // or a new feature would dirty all the others
			continue
		}
		if change.RoleOf(o, p, bindings[p.Name]) != rules.Chosen || p.Name == "ExternalGeo" {
			continue
		}
		b = append(b, p.Name...)
		for _, value := range p.El.Kids {
			b = appendValue(p, b, value)
		}
	}
	return strconv.FormatUint(xxhash.Sum64(b), 16)
}

func appendValue(p *document.Property, b []byte, el *document.Element) []byte {
	if entry := p.Entry(el); entry != nil {
		return binary.LittleEndian.AppendUint32(b, entry.CRC32)
	}
	for name, value := range el.Attrs() {
		if change.IsNoise(el, name) {
			continue
		}
		if x, ok := change.Number(el, value); ok {
			b = binary.LittleEndian.AppendUint64(b, uint64(int64(math.Round(x*1e6))))
		} else {
			b = append(b, value...)
		}
	}
	for _, kid := range el.Kids {
		b = appendValue(p, b, kid)
	}
	return b
}
