package release

import (
	"encoding/binary"
	"math"
	"slices"
	"strconv"

	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// materialSize is that of a material in a list: four colours, shininess and transparency.
const materialSize = 24

// invertAlpha turns each colour's last byte from transparency to opacity, as 1.1 does to an older file.
func invertAlpha(p *part) {
	if p.crosses(v1_1) {
		p.Sheet = p.Mapped(p.inverted)
	}
}

func (c *conversion) inverted(p *document.Property) *document.Property {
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
		return c.invertedList(p, 4, 1)
	case "MaterialList":
		return c.invertedList(p, materialSize, 4)
	}
	return p
}

// invertedList inverts a list whose items have a size, and begin with a number of colours.
func (c *conversion) invertedList(p *document.Property, size, colours int) *document.Property {
	content, count := c.packedList(p, size)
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

// maxUnpacked limits the lists that one conversion reads. Those past it are left as they are.
const maxUnpacked = 32 << 20

// packedList returns p's entry, and the number of items that follow its first four bytes. That is 0 if it cannot be read.
func (c *conversion) packedList(p *document.Property, size int) (content []byte, count int) {
	entry := p.Entry(p.Value())
	if entry == nil || entry.UncompressedSize64 < 4 || entry.UncompressedSize64 > maxUnpacked-c.unpacked {
		return nil, 0
	}
	c.unpacked += entry.UncompressedSize64
	text, err := p.Load(entry)
	if err != nil {
		return nil, 0
	}
	content = []byte(text)
	if count = int(binary.LittleEndian.Uint32(content)); count > (len(content)-4)/size {
		return nil, 0
	}
	return content, count
}

// materialForm adds what 1.0 writes with a material: its texture and card, and a list's version.
func materialForm(p *part) {
	if !p.crosses(v1_0) {
		return
	}
	p.Sheet = p.Mapped(func(prop *document.Property) *document.Property {
		switch value := prop.Value(); {
		case prop.Kind == "App::PropertyMaterial" && value != nil:
			for _, name := range []string{"image", "imagePath", "uuid"} {
				value = value.With(name, value.Attr(name))
			}
			return prop.WithValue(value)
		case value.Kind() == "MaterialList" && value.Attr("version") == "":
			if content, count := p.packedList(prop, materialSize); count > 0 {
				return withMaterials(prop, content[4:4+count*materialSize])
			} else if value.Attr("file") == "" {
				return prop.WithValue(value.With("version", "3"))
			}
		}
		return prop
	})
}

// withMaterials returns a list of materials, each with three empty strings for its texture and card.
func withMaterials(p *document.Property, materials []byte) *document.Property {
	count := len(materials) / materialSize
	content := slices.Concat(binary.LittleEndian.AppendUint32(nil, uint32(count)), materials, make([]byte, 12*count))
	return p.WithValue(p.Value().With("version", "3")).WithEntry(string(content))
}

// shapeAppearance joins a shape's material, its colour and its faces' colours in one list, as 1.0 does.
func shapeAppearance(p *part) {
	material := p.Get("ShapeMaterial").Value()
	if !p.gains("ShapeAppearance") || material.Attr("diffuseColor") == "" {
		return
	}
	var one []byte
	for _, name := range []string{"ambientColor", "diffuseColor", "specularColor", "emissiveColor"} {
		packed, _ := strconv.ParseUint(material.Attr(name), 10, 32)
		one = binary.LittleEndian.AppendUint32(one, uint32(packed))
	}
	for _, name := range []string{"shininess", "transparency"} {
		one = binary.LittleEndian.AppendUint32(one, math.Float32bits(float32(document.FloatAttr(material, name))))
	}
	all := one
	if faces := p.Get("DiffuseColor"); faces != nil {
		if colours, count := p.packedList(faces, 4); count > 1 {
			all = slices.Repeat(one, count)
			for i := range count {
				copy(all[i*materialSize+4:], colours[4+4*i:][:4])
			}
		}
	}
	p.put(withMaterials(p.Get("ShapeAppearance"), all))
	for _, name := range []string{"ShapeMaterial", "ShapeColor", "DiffuseColor"} {
		p.drop(name)
	}
}

// sketchColours lets a sketch that is still white follow the preferences, as 1.0 does. It then stores no colours.
func sketchColours(p *part) {
	isWhite := func(name string) bool {
		packed, err := strconv.ParseUint(p.Get(name).Text(), 10, 32)
		return err != nil || packed>>8 == 0xffffff
	}
	if p.gains("AutoColor") {
		p.set("AutoColor", strconv.FormatBool(isWhite("LineColor") && isWhite("PointColor")))
	}
	if p.Get("AutoColor").Text() != "true" {
		return
	}
	obsolete("LineColor", "PointColor", "ShapeAppearance")(p)
	if model := p.twin.Get("Transparency"); model != nil && !p.knows("ShapeAppearance") { // from the preferences too
		p.put(model)
	}
}

// opaque makes a drawing's colours opaque where they are wholly clear, as 1.1 does.
func opaque(p *part) {
	if !p.crosses(v1_1) {
		return
	}
	p.Sheet = p.Mapped(func(prop *document.Property) *document.Property {
		if packed, err := strconv.ParseUint(prop.Text(), 10, 32); prop.Kind == "App::PropertyColor" && err == nil && packed&0xff == 0 {
			return prop.WithValue(prop.Value().With("value", strconv.FormatUint(packed|0xff, 10)))
		}
		return prop
	})
}
