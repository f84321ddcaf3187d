package release

import (
	"encoding/binary"
	"strconv"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// materialSize is that of a material in a list: four colours, shininess and transparency.
const materialSize = 24

// invertAlpha turns each colour's last byte from transparency to opacity, as 1.1 does to an older file.
func invertAlpha(p *part) {
	if p.crosses(v1_1) {
		p.Sheet = p.Mapped(inverted)
	}
}

func inverted(p *document.Property) *document.Property {
	value := p.Value()
	switch value.Kind() {
	case "PropertyColor", "PropertyMaterial":
		for _, name := range []string{"value", "ambientColor", "diffuseColor", "specularColor", "emissiveColor"} {
			if packed, err := strconv.ParseUint(value.Attr(name), 10, 32); err == nil {
				value = value.With(name, strconv.FormatUint(packed^0xff, 10))
			}
		}
		return p.WithValue(value)
	case "ColorList":
		return invertedList(p, 4, 1)
	case "MaterialList":
		return invertedList(p, materialSize, 4)
	}
	return p
}

// invertedList inverts a list whose items have a size, and begin with a number of colours.
func invertedList(p *document.Property, size, colours int) *document.Property {
	content, count := packedList(p, size)
	if count == 0 {
		return p
	}
	for i := range count {
		for j := range colours {
			content[4+i*size+4*j] ^= 0xff
		}
	}
	return p.WithEntry(string(content))
}

// packedList returns p's entry, and the number of items that follow its first four bytes. That is 0 if it is damaged.
func packedList(p *document.Property, size int) (content []byte, count int) {
	const maxList = 16 << 20
	entry := p.Entry(p.Value())
	if entry == nil || entry.UncompressedSize64 < 4 || entry.UncompressedSize64 > maxList {
		return nil, 0
	}
	text, err := document.Load(entry)
	if err != nil {
		return nil, 0
	}
	content = []byte(text)
	if count = int(binary.LittleEndian.Uint32(content)); count > (len(content)-4)/size {
		return nil, 0
	}
	return content, count
}
