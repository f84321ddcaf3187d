package delta

import (
	"bytes"
	"encoding/binary"
	"math/bits"

	"github.com/interlock-cad/interlock/internal/freecad/meter"
)

// A patch makes a text of a dictionary. It is a row of: how many new bytes, those
// bytes, how many to copy, and where from, relative to the end of the last copy.
//
// A general compressor takes the latest place where some bytes occurred, which in
// pages of similar numbers is rarely the right one. This follows the dictionary in
// step with the text, and looks further only when it has lost its place.
const (
	needle   = 12  // the shortest copy
	nearby   = 400 // how far ahead its place is looked for
	landmark = 64  // the length of the pieces by which the dictionary is indexed
	spacing  = 16
)

type index struct {
	dictionary []byte
	places     []int32
	shift      int
}

func (x index) slot(piece []byte) *int32 {
	var h uint64
	for i := 0; i < landmark; i += 8 {
		h = (bits.RotateLeft64(h, 23) ^ binary.LittleEndian.Uint64(piece[i:])) * 0x9e3779b97f4a7c15
	}
	return &x.places[h>>x.shift]
}

func newIndex(dictionary []byte) index {
	size := bits.Len(uint(len(dictionary) / spacing))
	x := index{dictionary, make([]int32, 1<<size), 64 - size}
	for at := 0; at+landmark <= len(dictionary); at += spacing {
		*x.slot(dictionary[at:]) = int32(at)
	}
	return x
}

// find returns the best place in the dictionary for the start of text, given where the last copy ended.
func (x index) find(text []byte, last int) (place, length int) {
	if i := bytes.Index(x.dictionary[last:min(last+nearby, len(x.dictionary))], text[:needle]); i >= 0 {
		place, length = last+i, common(text, x.dictionary[last+i:])
	}
	if len(text) >= landmark {
		far := int(*x.slot(text))
		if n := common(text, x.dictionary[far:]); n >= max(landmark, 4*length) {
			return far, n
		}
	}
	return place, length
}

func common(a, b []byte) (n int) {
	for n < len(a) && n < len(b) && a[n] == b[n] {
		n++
	}
	return n
}

func makePatch(m *meter.Meter, dictionary, text []byte) (patch []byte) {
	m.Keep(len(dictionary) / 2) // its index
	x, done, last := newIndex(dictionary), 0, 0
	add := func(at, place, length int) {
		patch = join(m, binary.AppendUvarint(patch, uint64(at-done)), text[done:at])
		patch = binary.AppendVarint(binary.AppendUvarint(patch, uint64(length)), int64(place-last))
		done, last = at+length, place+length
	}
	for at := 0; at+needle <= len(text); at = max(at+1, done) {
		m.Step(50)
		if place, length := x.find(text[at:], last); length > 0 {
			for at > done && place > 0 && text[at-1] == dictionary[place-1] {
				at, place, length = at-1, place-1, length+1
			}
			add(at, place, length)
		}
	}
	add(len(text), last, 0)
	return patch
}

func applyPatch(m *meter.Meter, dictionary, patch []byte) (text []byte, err error) {
	for r, last := (reader{rest: patch}), 0; len(r.rest) > 0; {
		fresh, length := r.bytes(), r.number(len(dictionary))
		move := r.number(2 * len(dictionary)) // a signed number, as AppendVarint folds it
		if last += move>>1 ^ -(move & 1); r.failed || last < 0 || last+length > len(dictionary) || len(text)+len(fresh)+length > maxUnpacked {
			return nil, errDamaged
		}
		m.Step(30 + length)
		text, last = join(m, join(m, text, fresh), dictionary[last:last+length]), last+length
	}
	return text, nil
}
