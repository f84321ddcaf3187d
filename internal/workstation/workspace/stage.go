package workspace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"time"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/durable"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/merge"
	"github.com/interlock-cad/interlock/internal/freecad/words"
	"github.com/interlock-cad/interlock/internal/recordrules"
)

// Staged is a file that is ready to take a local one's place.
type Staged struct {
	Temp     string   `json:"temp"` // relative to the folder; absolute from StagePull
	Hash     string   `json:"hash"` // of the server's file, which becomes the base
	Merged   bool     `json:"merged"`
	Warnings []string `json:"warnings"`

	local     string // the hash of the local file that it was made for
	resaved   bool   // the local file differs from its base in nothing that a person did
	conflicts error  // why the local change could not be merged in
}

// fetch downloads a file into the folder's own space, going on from any earlier try.
func (w *Workspace) fetch(ctx context.Context, part, hash string, size int64) (rel string, err error) {
	if !recordrules.IsHash(hash) {
		return "", fmt.Errorf("the server names a file %q", hash)
	}
	rel = path.Join(stateDir, "partial", hash)
	if !w.exists(rel) {
		w.patch(ctx, part, hash, rel) // what it leaves is verified and synced below
	}
	for range 2 {
		var f *os.File
		if f, err = w.root.OpenFile(rel, os.O_RDWR|os.O_CREATE, 0o666); err != nil {
			return "", err
		}
		metered := &meter{from: f, to: durable.Eager(f), size: size, report: w.progress(part)}
		if err = errors.Join(w.opts.API.ResumeDownload(ctx, part, hash, metered), f.Sync(), f.Close()); !errors.Is(err, client.ErrDamaged) {
			break
		}
		_ = w.root.Remove(rel) // perhaps it was the earlier part that was bad
	}
	return rel, err
}

// meter reports how much of a file there is, as it is read and then written.
type meter struct {
	from       io.Reader
	to         io.Writer
	done, size int64
	report     func(done, total int64)
}

func (m *meter) Read(p []byte) (int, error)  { return m.count(m.from.Read(p)) }
func (m *meter) Write(p []byte) (int, error) { return m.count(m.to.Write(p)) }

func (m *meter) count(n int, err error) (int, error) {
	m.done += int64(n)
	m.report(m.done, m.size)
	return n, err
}

func (w *Workspace) abs(rel string) string { return filepath.Join(w.Dir, filepath.FromSlash(rel)) }

// stage fetches the server's file and, if the local one is modified, tries to merge the two.
func (w *Workspace) stage(ctx context.Context, f File, hash string, size int64) (s Staged, err error) {
	s.Hash = hash
	if s.local, err = w.hash(f.Path); err != nil || s.local == hash {
		return s, err
	}
	if s.Temp, err = w.fetch(ctx, f.Part, hash, size); err != nil {
		return s, err
	}
	fetched := w.abs(s.Temp)
	switch {
	case s.local == "":
	case f.Base == "":
		if had, err := w.hadFile(ctx, f.Part, s.local); !had {
			s.conflicts = cmp.Or(err, errThereFirst)
		}
	case s.local != f.Base:
		s.conflicts = w.merge(ctx, f, &s)
	default:
		if has, err := w.opts.API.HasFile(ctx, f.Part, s.local); !has {
			s.conflicts = cmp.Or(err, errOnlyCopy)
		}
	}
	if w.keepBase(f.Part, fetched); s.Merged {
		_ = os.Remove(fetched)
	}
	if client.IsTemporary(s.conflicts) || ctx.Err() != nil {
		return s, s.conflicts
	}
	return s, nil
}

// hadFile reports whether a file is of an item's past. An autosave or a kept push is not: it has work that the head lacks.
func (w *Workspace) hadFile(ctx context.Context, part, hash string) (bool, error) {
	if has, err := w.opts.API.HasFile(ctx, part, hash); !has {
		return false, err
	}
	checkpoints, err := w.opts.API.Checkpoints(ctx, part)
	if err != nil && client.Code(err) != client.CodeModuleDisabled {
		return false, err
	}
	return !slices.ContainsFunc(checkpoints, func(cp client.Checkpoint) bool { return cp.Hash == hash && cp.HeadHash == "" }), nil
}

func (w *Workspace) merge(ctx context.Context, f File, s *Staged) error {
	ours, err := document.Open(w.abs(f.Path))
	if err != nil {
		return errors.New("it is not a FreeCAD file that can be merged")
	}
	defer ours.Close()
	baseTemp, err := w.fetch(ctx, f.Part, f.Base, 0)
	defer w.root.Remove(baseTemp) //nolint:errcheck // it is swept later
	if err != nil {
		return fmt.Errorf("its base cannot be fetched: %w", err)
	}
	past, err := document.OpenAll(w.abs(baseTemp), w.abs(s.Temp))
	if err != nil {
		return err
	}
	defer past.Close()

	if len(words.Diff(past[0].Document, ours.Document)) == 0 { // it was only saved again
		s.resaved = true
		return nil
	}
	docs, done, err := w.followMoves(ctx, f, s.Hash, past[0].Document, ours.Document)
	defer done()
	if err != nil {
		return err
	}
	result, err := merge.Merge(docs[0], docs[1], past[1].Document, nil)
	if err != nil {
		return err
	}
	if len(result.Conflicts) > 0 {
		return fmt.Errorf("it conflicts at %s (%s)", result.Conflicts[0].Name(), result.Conflicts[0].Reason)
	}
	merged := s.Temp + ".merged"
	if err := durable.Write(w.abs(merged), 0o644, result.Write); err != nil {
		return err
	}
	s.Temp, s.Merged, s.Warnings = merged, true, result.Warnings
	return nil
}

var (
	errChanged    = errors.New("it changed meanwhile")
	errOnlyCopy   = errors.New("the server no longer has the version that was here, as after a restore from a backup")
	errThereFirst = errors.New("your file is not this item's: it was here before that came")
)

// setAside renames a local file to a name beside it, and returns that name, if it
// still has the hash that it is thought to. From then on nobody's save can be lost:
// what is there is ours, and a crash leaves it in plain sight.
func (w *Workspace) setAside(rel, hash string) (string, error) {
	aside := marked(rel, "mine "+hash[:8])
	for n := 2; w.exists(aside); n++ {
		aside = marked(rel, fmt.Sprint("mine ", hash[:8], " ", n))
	}
	if err := w.root.Rename(rel, aside); err != nil {
		return "", err
	}
	if now, err := w.hash(aside); now != hash || err != nil {
		return "", errors.Join(errChanged, w.moveIn(aside, rel))
	}
	return aside, nil
}

func (f *File) addAside(rel, base string) {
	if f.Asides == nil {
		f.Asides = map[string]string{}
	}
	f.Asides[rel] = base
}

func (w *Workspace) exists(rel string) bool {
	_, err := w.root.Lstat(rel)
	return err == nil
}

// moveIn renames a file, unless the new name is taken.
func (w *Workspace) moveIn(from, to string) error {
	if err := w.root.MkdirAll(path.Dir(to), 0o777); err != nil {
		return err
	}
	flush := func() error { return durable.SyncDir(w.abs(path.Dir(to))) }
	return w.renameIfFree(from, to, flush)
}

// renameIfFree calls flush once the file has its new name, and if it can, before it loses the old.
func (w *Workspace) renameIfFree(from, to string, flush func() error) error {
	switch err := w.root.Link(from, to); {
	case err == nil:
		return errors.Join(flush(), w.root.Remove(from))
	case errors.Is(err, fs.ErrExist) || w.exists(to):
		return errChanged
	}
	return errors.Join(w.root.Rename(from, to), flush()) // the file system has no links
}

// install puts a staged file in place and makes it the base. It returns where the
// local change is, if that could not be merged.
func (w *Workspace) install(f *File, s Staged) (aside string, err error) {
	if s.Temp != "" && s.local != "" {
		if info, err := w.root.Stat(f.Path); err == nil {
			_ = w.root.Chmod(s.Temp, info.Mode().Perm()) // not every file system has modes
		}
		if aside, err = w.setAside(f.Path, s.local); err != nil {
			return "", err
		}
	}
	if s.Temp != "" {
		if err := w.moveIn(s.Temp, f.Path); err != nil {
			return "", err
		}
	}
	switch {
	case s.conflicts != nil:
		f.addAside(aside, f.Base)
	case s.Merged || s.resaved || aside != "" && f.Base == "":
		err, aside = w.root.Rename(aside, backupPath(f.Path, s.local)), ""
	case aside != "":
		err, aside = w.root.Remove(aside), ""
	}
	f.Base, f.Kept = s.Hash, nil
	return aside, err
}

// backupPath is where a local file goes once a merge has taken its place, or the server's file that of one
// without a base, or if it is to be removed and the server does not have it.
func backupPath(rel, hash string) string {
	return path.Join(stateDir, "replaced", time.Now().UTC().Format("20060102T150405")+"-"+hash[:8]+fmt.Sprintf("%.20s", path.Ext(rel)))
}

// sweep removes the partial downloads and the backups of more than a month ago.
func (w *Workspace) sweep() {
	for _, dir := range []string{"partial", "replaced"} {
		entries, _ := os.ReadDir(w.private(dir))
		for _, e := range entries {
			made, err := time.Parse("20060102T150405", e.Name()[:min(len(e.Name()), 15)])
			if info, statErr := e.Info(); err != nil && statErr == nil {
				made, err = info.ModTime(), nil
			}
			if err == nil && time.Since(made) > 30*24*time.Hour {
				_ = os.Remove(w.private(dir, e.Name()))
			}
		}
	}
}
