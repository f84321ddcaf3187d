package backup

import (
	"archive/zip"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/migrations"
)

const (
	format       = 1
	manifestName = "manifest.json"
	nameLayout   = "2006-01-02T150405.000Z.snapshot"
)

var errNewer = errors.New("it was made by a newer release; upgrade interlock")

type manifest struct {
	Format    int              `json:"format"`
	Schema    int64            `json:"schema"`
	Sequences map[string]int64 `json:"sequences"`
	Blobs     []blobs.Blob     `json:"blobs"`
}

// Snapshot is one backup, open for reading.
type Snapshot struct {
	Path string
	manifest
	archive *zip.ReadCloser
}

// Open opens a snapshot, or the newest in a folder.
func Open(path string) (_ *Snapshot, err error) {
	s := &Snapshot{}
	if s.Path, err = newest(path); err != nil {
		return nil, err
	}
	if s.archive, err = zip.OpenReader(s.Path); err != nil {
		return nil, fmt.Errorf("%s is not a snapshot, or is damaged: %w", s.Path, err)
	}
	if err := s.readManifest(); err != nil {
		s.Close()
		return nil, fmt.Errorf("%s: %w", s.Path, err)
	}
	return s, nil
}

// Close closes the snapshot's file.
func (s *Snapshot) Close() { _ = s.archive.Close() }

// isDated reports whether a file has a name that a backup gives.
func isDated(name string) bool {
	_, err := time.Parse(nameLayout, name)
	return err == nil
}

func newest(path string) (string, error) {
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return path, err
	}
	entries, err := os.ReadDir(path)
	for _, e := range slices.Backward(entries) {
		if isDated(e.Name()) {
			return filepath.Join(path, e.Name()), nil
		}
	}
	return "", cmp.Or(err, fmt.Errorf("there is no backup in %s", path))
}

func (s *Snapshot) readManifest() error {
	content, err := fs.ReadFile(s.archive, manifestName)
	if err == nil {
		err = json.Unmarshal(content, &s.manifest)
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return errors.New("it is not a snapshot, or is damaged: it has no manifest")
	case err != nil:
		return fmt.Errorf("it is not a snapshot, or is damaged: %w", err)
	case s.Format > format || s.Schema > migrations.Latest():
		return errNewer
	case slices.ContainsFunc(s.Blobs, func(b blobs.Blob) bool { return !recordrules.IsHash(b.Hash) }):
		return errors.New("its list of blobs is damaged")
	}
	return nil
}

func (s *Snapshot) store() blobs.Store {
	return blobs.DiskAt(filepath.Join(filepath.Dir(s.Path), "blobs"))
}

// Verify reads the whole snapshot, and all its blobs.
func (s *Snapshot) Verify(ctx context.Context) (Report, error) {
	if err := s.readTables(); err != nil {
		return Report{}, err
	}
	return check(ctx, s.store(), s.Blobs)
}

// openWhole is Open for a snapshot whose tables are sound too.
func openWhole(path string) (*Snapshot, error) {
	s, err := Open(path)
	if err != nil {
		return nil, err
	}
	if err := s.readTables(); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *Snapshot) readTables() error {
	for _, entry := range s.archive.File {
		r, err := entry.Open()
		if err == nil {
			_, err = io.Copy(io.Discard, r)
		}
		if err != nil {
			return fmt.Errorf("%s is damaged in %s: %w", s.Path, entry.Name, err)
		}
	}
	return nil
}
