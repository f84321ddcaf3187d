package delta

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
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
func entries(file []byte) ([]entry, error) {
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
func (e entry) unpack(to []byte) ([]byte, error) {
	if e.UncompressedSize64 > uint64(maxUnpacked-len(to)) {
		return to, fmt.Errorf("more than %d MiB would be unpacked", maxUnpacked>>20)
	}
	r, err := e.Open()
	if err != nil {
		return to, err
	}
	defer r.Close()
	out := bytes.NewBuffer(to)
	if _, err := io.Copy(out, r); err != nil { // which stops at the declared size
		return to, err
	}
	return out.Bytes(), nil
}
