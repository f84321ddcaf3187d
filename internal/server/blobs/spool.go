package blobs

import (
	"bufio"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/interlock-cad/interlock/internal/durable"
	"github.com/interlock-cad/interlock/internal/problem"
)

// abandonedAfter is how long a spool file may go unwritten before it is taken
// for the leftover of a killed process. Nodes may share the directory.
const abandonedAfter = 6 * time.Hour

// Blob identifies bytes.
type Blob struct {
	Hash string `json:"hash"` // SHA-256, in lower-case hex
	Size int64  `json:"size"`
}

// ParseHash returns a SHA-256 given in hex of either case, in lower case.
// An empty value is returned as it is.
func ParseHash(field, value string) (string, error) {
	if sum, err := hex.DecodeString(value); value != "" && (err != nil || len(sum) != sha256.Size) {
		return "", problem.Invalid(field, "%.80q is not a SHA-256 (64 hex digits)", value)
	}
	return strings.ToLower(value), nil
}

// Spooled is an upload on local disk that is not stored yet. Discard it when done.
type Spooled struct {
	Blob
	Path string
}

// Discard removes the local copy, if it is still there.
func (s *Spooled) Discard() { _ = os.Remove(s.Path) }

// CheckSize refuses a file past the limit.
func (v *Vault) CheckSize(size int64) error {
	if size > v.maxSize {
		return problem.TooLarge("the file is over the limit of %s (limits.max_file_bytes)", humanize.IBytes(uint64(v.maxSize)))
	}
	return nil
}

// spoolBuffers gather the small pieces in which a form comes.
var spoolBuffers = sync.Pool{New: func() any { return bufio.NewWriterSize(nil, 256<<10) }}

// Spool copies r to local disk and hashes it on the way.
func (v *Vault) Spool(r io.Reader) (*Spooled, error) {
	f, err := os.CreateTemp(v.spoolDir, "upload-")
	if err != nil {
		return nil, problem.Unavailable("server's disk", err)
	}
	s, sum := &Spooled{Path: f.Name()}, sha256.New()
	source := &watchedReader{Reader: io.LimitReader(r, v.maxSize+1)}
	out := spoolBuffers.Get().(*bufio.Writer)
	defer spoolBuffers.Put(out)
	out.Reset(io.MultiWriter(durable.Eager(f), sum))
	s.Size, err = io.Copy(out, source)
	switch err = errors.Join(err, out.Flush(), f.Close()); {
	case source.err != nil:
		err = problem.Malformed("the upload was cut short after %d bytes (%v); send it again", s.Size, source.err)
	case err != nil:
		err = problem.Unavailable("server's disk", err)
	default:
		err = v.CheckSize(s.Size)
	}
	if err != nil {
		s.Discard()
		return nil, err
	}
	s.Hash = hex.EncodeToString(sum.Sum(nil))
	return s, nil
}

// watchedReader tells the sender's failures from the disk's.
type watchedReader struct {
	io.Reader
	err error
}

func (w *watchedReader) Read(p []byte) (int, error) {
	n, err := w.Reader.Read(p)
	if err != io.EOF {
		w.err = err
	}
	return n, err
}

// CleanSpool removes the uploads that a killed process left on this node's disk.
func (v *Vault) CleanSpool() error {
	entries, err := os.ReadDir(v.spoolDir)
	for _, entry := range entries {
		if info, statErr := entry.Info(); statErr == nil && time.Since(info.ModTime()) > abandonedAfter {
			if rmErr := os.Remove(filepath.Join(v.spoolDir, entry.Name())); !errors.Is(rmErr, fs.ErrNotExist) {
				err = errors.Join(err, rmErr)
			}
		}
	}
	return err
}
