package agent

import (
	"context"
	"crypto/rand"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"

	fcstd "github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/words"
)

// copies are the states of one document that the agent compares and merges. They lie in a
// temporary directory, since all that must last is in the folder and its outbox.
type copies struct {
	dir  string
	made []string

	window string            // the last snapshot
	labels map[string]string // of its objects, by name
	server map[string]string // the server's files, by hash
	alike  map[string]string // by hash, a snapshot in which nothing had been changed from that file
	before map[int]string    // the snapshot before each application that an undo may name
}

func newCopies() (*copies, error) {
	dir, err := os.MkdirTemp("", "interlock-")
	return &copies{dir: dir, server: map[string]string{}, alike: map[string]string{}, before: map[int]string{}}, err
}

func (c *copies) discard() { _ = os.RemoveAll(c.dir) }

func (c *copies) newPath() string { return c.own(filepath.Join(c.dir, rand.Text()+".FCStd")) }

// own takes over a file that the add-on has written.
func (c *copies) own(path string) string {
	if filepath.Dir(path) == c.dir {
		c.made = append(c.made, path)
	}
	return path
}

func (c *copies) write(fill func(io.Writer) error) (path string, err error) {
	f, err := os.Create(c.newPath())
	if err != nil {
		return "", err
	}
	defer f.Close()
	if err := fill(f); err != nil {
		return "", err
	}
	return f.Name(), f.Close()
}

func (c *copies) copyOf(path string) (string, error) {
	content, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer content.Close()
	return c.write(func(w io.Writer) error {
		_, err := io.Copy(w, content)
		return err
	})
}

// see makes a snapshot the last, unless it cannot be read.
func (c *copies) see(snapshot string) error {
	doc, err := fcstd.Open(snapshot)
	if err != nil {
		return err
	}
	defer doc.Close()
	c.window, c.labels = snapshot, make(map[string]string, len(doc.Objects))
	for _, o := range doc.Objects {
		c.labels[o.Name] = o.Label()
	}
	return nil
}

// fetch returns a copy of one of the item's files.
func (d *document) fetch(ctx context.Context, hash string) (string, error) {
	if path := d.server[hash]; path != "" {
		return path, nil
	}
	path := d.newPath()
	err := d.folder.Download(ctx, d.Part, hash, path)
	if err == nil {
		d.server[hash] = path
	}
	return path, err
}

// prune removes the copies that are no longer needed.
func (d *document) prune() {
	f, _ := d.folder.File(d.Part)
	for _, byHash := range []map[string]string{d.server, d.alike} {
		maps.DeleteFunc(byHash, func(hash, _ string) bool { return hash != d.base && hash != f.Base && hash != d.Head && d.Queued == 0 })
	}
	needed := slices.Concat(d.pending.files(), []string{d.window},
		slices.Collect(maps.Values(d.server)), slices.Collect(maps.Values(d.alike)), slices.Collect(maps.Values(d.before)))
	d.made = slices.DeleteFunc(d.made, func(path string) bool { return !slices.Contains(needed, path) && os.Remove(path) == nil })
}

// differ reports whether a person has changed anything between two files. If they cannot be read, there is no telling that they have not.
func differ(from, to string) bool {
	if from == to {
		return false
	}
	docs, err := fcstd.OpenAll(from, to)
	if err != nil {
		return true
	}
	defer docs.Close()
	return len(words.Diff(docs[0].Document, docs[1].Document)) > 0
}
