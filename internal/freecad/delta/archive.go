package delta

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/interlock-cad/interlock/internal/freecad/meter"
)

// MinSize and MaxSize bound the files for which a delta is worth making.
const (
	MinSize = 128 << 10
	MaxSize = 64 << 20
)

const (
	magic = "ILD1"
	// maxUnpacked bounds the dictionary, and the steps.
	maxUnpacked = 64 << 20
	maxEntries  = 50_000
	entryCost   = 600 // bytes of memory
)

const (
	stepCopy = iota
	stepBytes
)

// ErrUnsuited means that two files should be sent whole: they are not archives, or not alike.
var ErrUnsuited = errors.New("a delta would not help")

// entry is a member of an archive, with its bytes as they are stored.
type entry struct {
	*zip.File
	offset int
	packed []byte
}

// entries returns an archive's members in the order in which they are stored.
func entries(m *meter.Meter, file []byte) ([]entry, error) {
	// The directory is read whole before its entries can be counted, so their marks are counted first.
	most := bytes.Count(file, []byte("PK\x01\x02"))
	if most > 2*maxEntries {
		return nil, ErrUnsuited
	}
	m.Keep(entryCost * most)
	m.Scratch(len(file)) // for their names
	m.Input(len(file))
	r, err := zip.NewReader(bytes.NewReader(file), int64(len(file)))
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) || len(r.File) > maxEntries {
		return nil, ErrUnsuited
	}
	all := make([]entry, len(r.File))
	for i, f := range r.File {
		offset, err := f.DataOffset()
		if err != nil || offset > int64(len(file)) || f.CompressedSize64 > uint64(int64(len(file))-offset) {
			return nil, ErrUnsuited
		}
		all[i] = entry{f, int(offset), file[offset:][:f.CompressedSize64]}
	}
	slices.SortStableFunc(all, func(a, b entry) int { return a.offset - b.offset })
	for i := 1; i < len(all); i++ {
		if all[i].offset < all[i-1].offset+len(all[i-1].packed) {
			return nil, ErrUnsuited
		}
	}
	return all, nil
}

// unpack appends an entry's content to a buffer, if there is room.
func (e entry) unpack(m *meter.Meter, to []byte) ([]byte, error) {
	if e.UncompressedSize64 > uint64(maxUnpacked-len(to)) {
		return to, fmt.Errorf("more than %d MiB would be unpacked", maxUnpacked>>20)
	}
	size := int(e.UncompressedSize64)
	m.Step(20_000 + 4*size + 10*len(e.packed))
	r, err := e.Open()
	if err != nil {
		return to, err
	}
	defer r.Close()
	to = grow(m, to, size)
	if _, err = io.ReadFull(r, to[len(to):][:size]); err == nil {
		_, err = io.Copy(io.Discard, r) // the CRC is checked at the end
	}
	if err != nil {
		return to, err
	}
	return to[:len(to)+size], nil
}

// grow returns b with room for n more bytes.
func grow(m *meter.Meter, b []byte, n int) []byte {
	if n <= cap(b)-len(b) {
		return b
	}
	size := max(len(b)+n, cap(b)+cap(b)/2)
	m.Scratch(cap(b))
	m.Keep(size - cap(b))
	return append(make([]byte, 0, size), b...)
}

// join appends content to b.
func join(m *meter.Meter, b, content []byte) []byte {
	return append(grow(m, b, len(content)+3*binary.MaxVarintLen64), content...) // with room for the numbers that follow
}
