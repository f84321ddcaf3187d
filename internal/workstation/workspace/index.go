package workspace

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"io"
	"os"
	"runtime"
	"time"

	"go.etcd.io/bbolt"
	"golang.org/x/sync/errgroup"

	"github.com/interlock-cad/interlock/internal/durable"
)

// The index spares reading a file that has not been touched. It only serves to report:
// whatever replaces, removes or sends a file reads it first.

// stamp is what the file system says of a file. Any write, and any setting of its
// modification time, moves Changed, which no ordinary program can set back.
type stamp struct{ Size, Modified, Changed, ID int64 }

func (s stamp) encode() []byte {
	b := make([]byte, 0, 32+2*sha256.Size)
	for _, n := range []int64{s.Size, s.Modified, s.Changed, s.ID} {
		b = binary.LittleEndian.AppendUint64(b, uint64(n)) //nolint:gosec // the bits are only compared
	}
	return b
}

// fingerprint is a file's hash, with its stamp from before it was read.
type fingerprint struct {
	stamp
	path, hash string
	err        error
}

// hash returns a file's SHA-256, or "" if there is no such file.
func (w *Workspace) hash(rel string) (string, error) {
	f, err := w.root.Open(rel)
	if err != nil {
		return "", durable.IgnoreMissing(err)
	}
	defer f.Close()
	sum := sha256.New()
	_, err = io.Copy(sum, f)
	return hex.EncodeToString(sum.Sum(nil)), err
}

// fingerprints is hash for many files. It reads only those that the index does not vouch for.
func (w *Workspace) fingerprints(paths []string) ([]fingerprint, error) {
	prints := make([]fingerprint, len(paths))
	inParallel(len(prints), func(i int) { prints[i] = fingerprint{path: paths[i], stamp: stampOf(w.abs(paths[i]))} })
	var unknown []*fingerprint
	if err := w.view(func(tx *bbolt.Tx) error {
		index := tx.Bucket(indexBucket)
		for i := range prints {
			p := &prints[i]
			if hash, ok := bytes.CutPrefix(index.Get([]byte(p.path)), p.encode()); ok {
				p.hash = string(hash)
			} else {
				unknown = append(unknown, p)
			}
		}
		return nil
	}); err != nil || len(unknown) == 0 {
		return prints, err
	}
	before := w.clock()
	inParallel(len(unknown), func(i int) { unknown[i].hash, unknown[i].err = w.hash(unknown[i].path) })
	w.remember(before, unknown)
	return prints, nil
}

// remember adds files to the index, if they last changed before the given time. A second change
// within one tick of the file system's clock would not show. Failing to only costs time.
func (w *Workspace) remember(before int64, prints []*fingerprint) {
	entries := map[string][]byte{}
	for _, p := range prints {
		if p.err == nil && p.hash != "" && 0 < p.Changed && p.Changed < before {
			entries[p.path] = append(p.encode(), p.hash...)
		}
	}
	if len(entries) > 0 {
		_ = w.commit(func(tx *bbolt.Tx) error { return putAll(tx.Bucket(indexBucket), entries) })
	}
}

// clock returns the time by the file system's own clock, or 0 unless it sees the time of change move.
// On FAT and some network drives that only repeats another time, and no stamp is to be trusted.
func (w *Workspace) clock() int64 {
	probe, longAgo := w.private("state.lock"), time.Date(2001, 1, 1, 0, 0, 0, 0, time.UTC)
	before := stampOf(probe)
	if os.Chtimes(probe, longAgo, longAgo) != nil {
		return 0
	}
	if after := stampOf(probe); after.Changed > before.Changed && before.Changed > 0 {
		return after.Changed
	}
	return 0
}

// inParallel calls work with each number below n.
func inParallel(n int, work func(i int)) {
	var all errgroup.Group
	workers := runtime.GOMAXPROCS(0)
	for first := range min(workers, n) {
		all.Go(func() error {
			for i := first; i < n; i += workers {
				work(i)
			}
			return nil
		})
	}
	_ = all.Wait()
}
