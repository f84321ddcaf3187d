// Package folderstore keeps records as a folder of JSON files, with a file of
// versions beside each. Several processes may use one folder.
package folderstore

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/client/internal/localstore"
	"github.com/interlock-cad/interlock/internal/durable"
)

const (
	marker = "interlock-store.json"
	format = 1
)

// Store is a record store that must be closed.
type Store interface {
	client.RecordStore
	io.Closer
}

type header struct {
	Format int `json:"format"`
}

// Create makes a store in dir, which must be missing or empty. Otherwise the error is [fs.ErrExist].
func Create(dir string) (Store, error) {
	if entries, _ := os.ReadDir(dir); len(entries) > 0 {
		return nil, &fs.PathError{Op: "create a store in", Path: dir, Err: fs.ErrExist}
	}
	if err := durable.WriteJSON(filepath.Join(dir, marker), header{format}); err != nil {
		return nil, err
	}
	return Open(dir)
}

// Open opens the store in dir. If there is none, the error is [fs.ErrNotExist].
func Open(dir string) (Store, error) {
	var h header
	if err := durable.ReadJSON(filepath.Join(dir, marker), &h); err != nil {
		return nil, err
	}
	if h.Format != format {
		return nil, fmt.Errorf("%s is a store of format %d, which needs a newer interlock", dir, h.Format)
	}
	return localstore.New(folder(dir)), nil
}

type folder string

// places has each shelf's directory, and the end of its files' names.
var places = map[string][2]string{
	localstore.Types: {"types", ".json"}, localstore.Records: {"records", ".json"}, localstore.Versions: {"records", ".versions.json"},
	localstore.Attachments: {"attachments", ""}, localstore.Descriptors: {"attachments", ".json"},
}

func (f folder) path(shelf, name string) string {
	return filepath.Join(string(f), places[shelf][0], name+places[shelf][1])
}

func (f folder) Do(ctx context.Context, work func(localstore.Shelves) error) error {
	unlock, err := durable.Lock(ctx, filepath.Join(string(f), ".lock"))
	if err != nil {
		return err
	}
	defer unlock()
	return work(f)
}

func (folder) Close() error { return nil }

func (f folder) Get(shelf, name string) ([]byte, error) {
	data, err := os.ReadFile(f.path(shelf, name))
	return data, durable.IgnoreMissing(err)
}

func (f folder) Put(shelf, name string, data []byte) error {
	return durable.WriteFile(f.path(shelf, name), data)
}

func (f folder) Delete(shelf, name string) error {
	return durable.IgnoreMissing(durable.Remove(f.path(shelf, name)))
}

func (f folder) Names(shelf string) (names []string, err error) {
	entries, err := os.ReadDir(filepath.Join(string(f), places[shelf][0]))
	for _, e := range entries {
		if name, ok := strings.CutSuffix(e.Name(), places[shelf][1]); ok && !strings.Contains(name, ".") {
			names = append(names, name)
		}
	}
	return names, durable.IgnoreMissing(err)
}
