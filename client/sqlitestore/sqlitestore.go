// Package sqlitestore keeps records in one SQLite file, in pure Go. It is a package
// of its own so that a program which uses only the client does not link SQLite.
package sqlitestore

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/client/internal/localstore"

	_ "modernc.org/sqlite" // the driver
)

// the driver

const (
	applicationID = 0x496c6b52 // "IlkR"
	format        = 1
)

// Store is a record store that must be closed.
type Store interface {
	client.RecordStore
	io.Closer
}

// Create makes a store at path. If there is a file there, the error is [fs.ErrExist].
func Create(ctx context.Context, path string) (Store, error) {
	f, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return nil, err
	}
	db, err := connect(path)
	if err := errors.Join(f.Close(), err); err != nil {
		return nil, err
	}
	if _, err := db.ExecContext(ctx, fmt.Sprintf(`
		BEGIN;
		CREATE TABLE documents (shelf TEXT NOT NULL, name TEXT NOT NULL, data BLOB, PRIMARY KEY (shelf, name));
		PRAGMA application_id = %d;
		PRAGMA user_version = %d;
		COMMIT`, applicationID, format)); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return localstore.New(database{db}), nil
}

// Open opens the store at path. If there is no file, the error is [fs.ErrNotExist].
func Open(ctx context.Context, path string) (Store, error) {
	if _, err := os.Stat(path); err != nil {
		return nil, err
	}
	db, err := connect(path)
	if err != nil {
		return nil, err
	}
	var id, version int
	err = db.QueryRowContext(ctx, `SELECT * FROM pragma_application_id, pragma_user_version`).Scan(&id, &version)
	if err != nil || id != applicationID || version != format {
		return nil, errors.Join(fmt.Errorf("%s is not a record store, or needs a newer interlock", path), err, db.Close())
	}
	return localstore.New(database{db}), nil
}

func connect(path string) (*sql.DB, error) {
	escaped := strings.NewReplacer("%", "%25", "?", "%3F", "#", "%23").Replace(filepath.ToSlash(filepath.Clean(path)))
	db, err := sql.Open("sqlite", "file:"+escaped+"?mode=rw&_txlock=immediate&_pragma=busy_timeout(60000)&_pragma=secure_delete(on)")
	if err == nil {
		db.SetMaxOpenConns(1)
	}
	return db, err
}

type database struct{ *sql.DB }

func (d database) Do(ctx context.Context, work func(localstore.Shelves) error) error {
	tx, err := d.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	if err := work(shelves{ctx, tx}); err != nil {
		_ = tx.Rollback()
		return err
	}
	return tx.Commit()
}

// shelves is one transaction.
type shelves struct {
	ctx context.Context //nolint:containedctx // it lasts for one call of Do
	tx  *sql.Tx
}

func (s shelves) Get(shelf, name string) (data []byte, err error) {
	err = s.tx.QueryRowContext(s.ctx, `SELECT data FROM documents WHERE shelf = ? AND name = ?`, shelf, name).Scan(&data)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, nil
	}
	return data, err
}

func (s shelves) Put(shelf, name string, data []byte) error {
	_, err := s.tx.ExecContext(s.ctx, `INSERT OR REPLACE INTO documents VALUES (?, ?, ?)`, shelf, name, data)
	return err
}

func (s shelves) Delete(shelf, name string) error {
	_, err := s.tx.ExecContext(s.ctx, `DELETE FROM documents WHERE shelf = ? AND name = ?`, shelf, name)
	return err
}

func (s shelves) Names(shelf string) (names []string, err error) {
	var list string
	if err := s.tx.QueryRowContext(s.ctx, `SELECT json_group_array(name) FROM documents WHERE shelf = ?`, shelf).Scan(&list); err != nil {
		return nil, err
	}
	err = json.Unmarshal([]byte(list), &names)
	return names, err
}
