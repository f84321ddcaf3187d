package workspace

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"runtime/debug"
	"slices"
	"strings"
	"sync"

	"go.etcd.io/bbolt"

	"github.com/interlock-cad/interlock/internal/durable"
)

// The buckets of the folder's store.
var (
	filesBucket    = []byte("files")    // slot → File
	reportedBucket = []byte("reported") // slot → what the server was told that the folder holds
	indexBucket    = []byte("index")    // path → its stamp and hash
	notesBucket    = []byte("notes")    // single values, by name
)

// storeTurns spares this process's goroutines the polling with which processes wait for a store.
var storeTurns sync.RWMutex

// view reads the store. It is open only for that long, since several processes use a folder.
func (w *Workspace) view(read func(*bbolt.Tx) error) error {
	storeTurns.RLock()
	defer storeTurns.RUnlock()
	return w.withStore(true, func(db *bbolt.DB) error { return db.View(read) })
}

// commit changes the store, durably and whole or not at all.
func (w *Workspace) commit(write func(*bbolt.Tx) error) error {
	storeTurns.Lock()
	defer storeTurns.Unlock()
	return w.withStore(false, func(db *bbolt.DB) error { return db.Update(write) })
}

func (w *Workspace) withStore(readOnly bool, use func(*bbolt.DB) error) (err error) {
	path := w.private("state.db")
	damaged := func(cause any) error {
		return fmt.Errorf("%s cannot be read (%v); delete it and sync, which keeps each file that differs beside the server's", path, cause)
	}
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true)) // the file is mapped into memory
	defer func() {
		if cause := recover(); cause != nil {
			err = damaged(cause)
		}
	}()
	if info, err := os.Stat(path); err != nil { // bbolt would begin a new one
		return err
	} else if info.Size() == 0 {
		return damaged("it is empty")
	}
	db, err := bbolt.Open(path, 0o600, &bbolt.Options{ReadOnly: readOnly, NoStatistics: true})
	if errors.Is(err, os.ErrPermission) {
		return err
	} else if err != nil {
		return damaged(err)
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	return use(db)
}

// prepareStore makes the store if there is none. A folder of the first format has a JSON file
// for each item, which it takes over. The caller holds the lock of the state.
func (w *Workspace) prepareStore() error {
	if _, err := os.Stat(w.private("state.db")); err == nil {
		return nil
	}
	files, err := w.firstFormatFiles()
	if err != nil {
		return err
	}
	fresh := w.private("state.db.new")
	_ = os.Remove(fresh)
	db, err := bbolt.Open(fresh, 0o600, &bbolt.Options{NoSync: true}) // the rename flushes it
	if err != nil {
		return err
	}
	err = db.Update(func(tx *bbolt.Tx) error {
		for _, name := range [][]byte{filesBucket, reportedBucket, indexBucket, notesBucket} {
			if _, err := tx.CreateBucket(name); err != nil {
				return err
			}
		}
		values := map[string][]byte{}
		for _, f := range files {
			values[slot(f.Part)] = encode(f)
		}
		return putAll(tx.Bucket(filesBucket), values)
	})
	if err = errors.Join(err, db.Close()); err != nil {
		return err
	}
	return durable.Rename(fresh, w.private("state.db"))
}

func (w *Workspace) firstFormatFiles() (files []File, err error) {
	entries, _ := os.ReadDir(w.private("files"))
	for _, e := range entries {
		var f File
		if strings.HasSuffix(e.Name(), ".json") {
			if err := durable.ReadJSON(w.private("files", e.Name()), &f); err != nil {
				return nil, err
			}
			files = append(files, f)
		}
	}
	return files, nil
}

// putAll stores values, and deletes the keys that have none. It goes in order, or a large commit would take quadratic time.
func putAll(b *bbolt.Bucket, values map[string][]byte) (err error) {
	for _, key := range slices.Sorted(maps.Keys(values)) {
		if values[key] == nil {
			err = b.Delete([]byte(key))
		} else {
			err = b.Put([]byte(key), values[key])
		}
		if err != nil {
			return err
		}
	}
	return nil
}
