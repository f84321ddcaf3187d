package fcstd

import (
	"encoding/binary"
	"math"
	"strconv"

	"github.com/cespare/xxhash/v2"
)

// fingerprint returns a hash of what an object's author set. It only marks nodes
// as dirty, so it may change without need; no merge relies on it.
func (o *object) fingerprint() string {
	b := make([]byte, 0, 4096)
	bindings := o.bindings()
	for _, p := range o.model.props {
		if o.isBody() && (p.name == "Group" || p.name == "Tip") { // or a new feature would dirty all the others
			continue
		}
		if role := o.role(p, bindings[p.name]); role == derived || role == incidental || p.isOutput() && !o.inSketch(p) {
			continue
		}
		b = append(b, p.name...)
		for _, value := range p.el.kids {
			b = p.appendValue(b, value)
		}
	}
	return strconv.FormatUint(xxhash.Sum64(b), 16)
}

func (p *property) appendValue(b []byte, el *element) []byte {
	if entry := p.entry(el); entry != nil {
		return binary.LittleEndian.AppendUint32(b, entry.CRC32)
	}
	for name, value := range el.attrs() {
		if isNoise(el, name) || isShadow(name) {
			continue
		}
		if x, ok := number(el, value); ok {
			b = binary.LittleEndian.AppendUint64(b, uint64(int64(math.Round(x*1e6))))
		} else {
			b = append(b, value...)
		}
	}
	for _, kid := range el.kids {
		b = p.appendValue(b, kid)
	}
	return b
}
