package document

import (
	"archive/zip"
	"bufio"
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"unsafe"

	"github.com/klauspost/compress/flate"

	"github.com/interlock-cad/interlock/internal/freecad/meter"
)

// What Read will take on. The largest real documents are far inside these.
const (
	maxEntries   = 200_000
	maxUnpacked  = 16 << 30  // all entries together; most are never unpacked
	maxLoaded    = 256 << 20 // an entry that is read into memory
	maxElements  = 5_000_000 // in one XML entry
	maxThumbnail = 8 << 20
	maxDepth     = 64
	maxAttrs     = 1000 // of one element
	maxObjects   = 100_000
	MaxEdges     = 500_000 // of a graph; past half of it, there are no more from containers' contents to their users
)

// What things take in memory, in bytes, with their share of the lists and maps that hold them.
const (
	elementCost   = 104
	propertyCost  = 64
	objectCost    = 1500 // with what any comparison or graph has for each
	referenceCost = 256
	directoryCost = 8   // for each byte of a zip's directory
	pathCost      = 160 // for each byte of an expression or a path, which may be a reference every two bytes
)

const (
	modelEntry     = "Document.xml"
	viewEntry      = "GuiDocument.xml"
	thumbnailEntry = "thumbnails/Thumbnail.png"
)

// ErrForeign means that a file is not a FreeCAD document, rather than a damaged one.
var ErrForeign = errors.New("not a FreeCAD document")

// SniffLength is how much of a file Sniff needs.
const SniffLength = 30 + len(modelEntry)

// Sniff reports whether a file begins as FreeCAD begins its own.
func Sniff(head []byte) bool {
	return len(head) >= SniffLength && bytes.HasPrefix(head, zipMagic) && string(head[30:SniffLength]) == modelEntry
}

var zipMagic = []byte("PK\x03\x04")

// archive is the zip of one document.
type archive struct {
	source  *io.SectionReader
	zip     *zip.Reader
	entries map[string]*zip.File
	meter   *meter.Meter
}

func openArchive(m *meter.Meter, r io.ReaderAt, size int64) (*archive, error) {
	head := make([]byte, SniffLength)
	n, err := r.ReadAt(head, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if !bytes.HasPrefix(head[:n], zipMagic) {
		return nil, fmt.Errorf("%w: it is not a zip archive", ErrForeign)
	}
	a := &archive{source: io.NewSectionReader(r, 0, size), entries: map[string]*zip.File{}, meter: m}
	// The directory is read whole before its entries can be counted.
	directory := &meteredReader{ReaderAt: r, left: maxEntries * 256, meter: m}
	a.zip, err = zip.NewReader(directory, size)
	if directory.left < 0 || a.zip != nil && len(a.zip.File) > maxEntries {
		return nil, fmt.Errorf("it has more than %d entries", maxEntries)
	}
	directory.done = true
	switch {
	case err == nil, errors.Is(err, zip.ErrInsecurePath): // no name is ever used as a path
	case Sniff(head):
		return nil, fmt.Errorf("the archive is cut short or damaged (%w)", err)
	default:
		return nil, fmt.Errorf("%w: the archive is cut short or damaged (%w)", ErrForeign, err)
	}
	a.zip.RegisterDecompressor(zip.Deflate, inflate)
	return a, a.index()
}

func (a *archive) index() error {
	var unpacked uint64
	var flaw error
	for _, f := range a.zip.File {
		if unpacked += min(f.UncompressedSize64, maxUnpacked+1); unpacked > maxUnpacked {
			flaw = fmt.Errorf("it unpacks to more than %d GiB", maxUnpacked>>30)
		}
		if a.entries[f.Name] != nil {
			flaw = fmt.Errorf("it has two entries named %.80q", f.Name)
		}
		a.entries[f.Name] = f
	}
	if a.entries[modelEntry] == nil {
		for _, f := range a.zip.File {
			if folder, ok := strings.CutSuffix(f.Name, "/"+modelEntry); ok {
				return fmt.Errorf("its contents lie in the folder %.80q, where FreeCAD does not look; zip what is in the folder, not the folder", folder)
			}
		}
		return fmt.Errorf("%w: the archive has no %s", ErrForeign, modelEntry)
	}
	return flaw
}

// meteredReader fails once it has read its allowance, until it is done.
type meteredReader struct {
	io.ReaderAt
	left  int
	done  bool
	meter *meter.Meter
}

func (m *meteredReader) ReadAt(p []byte, offset int64) (int, error) {
	if !m.done {
		if m.left -= len(p); m.left < 0 {
			return 0, zip.ErrFormat
		}
		m.meter.Keep(directoryCost * len(p))
		m.meter.Step(10 * len(p))
	}
	return m.ReaderAt.ReadAt(p, offset)
}

// Load unpacks one of p's entries and checks its CRC. It counts as scratch memory, with room for two copies.
func (p *Property) Load(f *zip.File) (string, error) {
	if err := checkSize(f); err != nil {
		return "", err
	}
	m := p.Meter()
	m.Scratch(3 * int(f.UncompressedSize64))
	return load(m, f)
}

func checkSize(f *zip.File) error {
	if f.UncompressedSize64 > maxLoaded {
		return fmt.Errorf("%.80s unpacks to more than %d MiB", f.Name, maxLoaded>>20)
	}
	if f.UncompressedSize64 > 1100*f.CompressedSize64 { // more than deflate can do: allocate nothing for it
		return fmt.Errorf("%.80s is damaged: its size is wrong", f.Name)
	}
	return nil
}

// load unpacks an entry whose size has been checked and counted.
func load(m *meter.Meter, f *zip.File) (string, error) {
	m.Step(10_000 + 2*int(f.UncompressedSize64) + 10*int(min(f.CompressedSize64, maxUnpacked)))
	r, err := f.Open()
	if err != nil {
		return "", fmt.Errorf("%.80s is damaged: %w", f.Name, err)
	}
	defer r.Close()
	content := make([]byte, f.UncompressedSize64)
	if _, err = io.ReadFull(r, content); err == nil {
		_, err = io.Copy(io.Discard, r) // the check is made at the end
	}
	if err != nil {
		return "", fmt.Errorf("%.80s is damaged: %w", f.Name, err)
	}
	return unsafe.String(unsafe.SliceData(content), len(content)), nil // nothing else holds content
}

// admit counts the XML entries before either is unpacked, so that a file that is too large is known at once.
func (a *archive) admit() error {
	var size int
	for _, f := range []*zip.File{a.entries[modelEntry], a.entries[viewEntry]} {
		if f != nil {
			if err := checkSize(f); err != nil {
				return err
			}
			size += int(f.UncompressedSize64)
		}
	}
	a.meter.Keep(size)
	a.meter.Input(size + int(a.source.Size()))
	return nil
}

func (a *archive) parse(name string) (*Element, string, error) {
	src, err := load(a.meter, a.entries[name])
	if err != nil {
		return nil, "", err
	}
	root, err := parseXML(a.meter, src)
	if err != nil {
		return nil, "", fmt.Errorf("%s cannot be read: %w", name, err)
	}
	prologue, _, _ := strings.Cut(src, "<"+root.Name)
	return root, prologue, nil
}

// Digest returns the start of the file's SHA-256, in hex.
func (a *archive) Digest() (string, error) {
	sum := sha256.New()
	_, err := io.Copy(sum, io.NewSectionReader(a.source, 0, a.source.Size()))
	return fmt.Sprintf("%.10x", sum.Sum(nil)), err
}

// SameEntry reports whether two entries have the same content, by their checksums and sizes. Either may be nil.
func SameEntry(a, b *zip.File) bool {
	if a == nil || b == nil {
		return a == b
	}
	return a.CRC32 == b.CRC32 && a.UncompressedSize64 == b.UncompressedSize64
}

var inflaters = sync.Pool{New: func() any { return &inflater{buffer: bufio.NewReaderSize(nil, 32<<10), Reader: flate.NewReader(nil)} }}

// inflater is a decompressor that is used again, since making one costs more
// than unpacking a small document.
type inflater struct {
	io.Reader
	buffer *bufio.Reader
}

func inflate(r io.Reader) io.ReadCloser {
	i := inflaters.Get().(*inflater)
	i.buffer.Reset(r)
	_ = i.Reader.(flate.Resetter).Reset(i.buffer, nil) // fails only on a dictionary
	return i
}

func (i *inflater) Close() error {
	i.buffer.Reset(nil)
	inflaters.Put(i)
	return nil
}

// Thumbnail returns the PNG picture that FreeCAD saved in a file, or "" if there is none.
func Thumbnail(m *meter.Meter, r io.ReaderAt, size int64) string {
	a, err := openArchive(m, r, size)
	if err != nil {
		return ""
	}
	if f := a.entries[thumbnailEntry]; f != nil && f.UncompressedSize64 <= maxThumbnail {
		m.Keep(int(f.UncompressedSize64))
		if png, _ := load(m, f); strings.HasPrefix(png, "\x89PNG") {
			return png
		}
	}
	return ""
}
