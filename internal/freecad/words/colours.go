package words

import (
	"encoding/binary"
	"fmt"

	"github.com/interlock-cad/interlock/internal/freecad/change"
)

// colourDetails says which faces have another colour, or else what the whole object had and has.
func colourDetails(from, to change.Unit) (found []detail) {
	const most = 8
	was, now := faceColours(from), faceColours(to)
	if len(was) > 1 && len(was) == len(now) && transparency(from) == transparency(to) {
		for i := range was {
			if was[i] != now[i] && len(found) <= most {
				found = append(found, detail{What: fmt.Sprintf("colour of Face%d", i+1), From: was[i], To: now[i]})
			}
		}
	}
	if len(found) > 0 && len(found) <= most {
		return found
	}
	return []detail{{What: "colour", From: colourOf(from, was), To: colourOf(to, now)}}
}

// colourOf reads like "#cccccc with Face3 #ff0000, 50% transparent".
func colourOf(u change.Unit, faces []string) (usual string) {
	if p := u.Get("ShapeColor"); p != nil && len(faces) <= 1 {
		return hexColour(p.Text()) + transparency(u)
	}
	counts := map[string]int{}
	for _, colour := range faces {
		if counts[colour]++; counts[colour] > counts[usual] {
			usual = colour
		}
	}
	var others []string
	for i, colour := range faces {
		if colour != usual {
			others = append(others, fmt.Sprintf("Face%d %s", i+1, colour))
		}
	}
	if others != nil {
		usual += " with " + Abridge(others, ", ")
	}
	return usual + transparency(u)
}

func transparency(u change.Unit) string {
	if percent := u.Get("Transparency").Text(); percent != "" && percent != "0" {
		return ", " + percent + "% transparent"
	}
	return ""
}

// faceColours returns the colour of each face, or one for them all. A list is a count, and then for each
// face a little-endian RGBA, or from 1.0 on a material, whose second colour that is.
func faceColours(u change.Unit) (colours []string) {
	const limit = 32 << 20
	p, size, offset := u.Get("ShapeAppearance"), 24, 4
	if p == nil {
		p, size, offset = u.Get("DiffuseColor"), 4, 0
	}
	entry := p.Entry(p.Value())
	if entry == nil || entry.UncompressedSize64 > limit {
		return nil
	}
	data, _ := p.Load(entry)
	if len(data) < 4 {
		return nil
	}
	for i := range min(int(binary.LittleEndian.Uint32([]byte(data[:4]))), (len(data)-4)/size) {
		rgba := data[4+i*size+offset:]
		colours = append(colours, fmt.Sprintf("#%02x%02x%02x", rgba[3], rgba[2], rgba[1]))
	}
	return colours
}
