// Package localstore is a record store for one user on one machine, over any
// storage of named documents. It keeps permissions without enforcing them, and
// answers a query by reading every record.
package localstore

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/text"
)

// The shelves of a Storage.
const (
	Types       = "types"
	Records     = "records"
	Versions    = "versions" // a record's history, under its id
	Attachments = "attachments"
	Descriptors = "descriptors" // an attachment's type and name, under its id
)

// Storage holds documents on shelves.
type Storage interface {
	// Do runs work while no other process uses the storage. If work fails or the
	// process dies, each write is whole or absent, and none is there without those before it.
	Do(ctx context.Context, work func(Shelves) error) error
	io.Closer
}

// Shelves is a Storage in use.
type Shelves interface {
	// Get returns nil if there is no such document.
	Get(shelf, name string) ([]byte, error)
	Put(shelf, name string, data []byte) error
	// Delete of a missing document is no error.
	Delete(shelf, name string) error
	Names(shelf string) ([]string, error)
}

// Store implements client.RecordStore.
type Store struct{ storage Storage }

var _ client.RecordStore = (*Store)(nil)

// New returns the store in storage.
func New(storage Storage) *Store { return &Store{storage} }

// Close closes the storage.
func (s *Store) Close() error { return s.storage.Close() }

// Capabilities implements client.RecordStore.
func (*Store) Capabilities(context.Context) (client.Capabilities, error) {
	return client.Capabilities{FullTextSearch: true, ContentFieldQuery: true, SortableFields: []string{"createdAt", "updatedAt", "version"}}, nil
}

// session is the store during one call.
type session struct {
	Shelves
	lineages map[string]recordrules.Lineage
}

// do runs work, and returns its result as the SDK's type Out, and its refusal as the server's would be.
func do[Out, In any](ctx context.Context, s *Store, work func(*session) (In, error)) (out Out, err error) {
	err = s.storage.Do(ctx, func(shelves Shelves) error {
		result, err := work(&session{Shelves: shelves})
		if err != nil {
			return err
		}
		return recast(result, &out)
	})
	if p, ok := errors.AsType[*problem.Error](err); ok {
		field, _ := p.Fields["field"].(string)
		err = &client.Error{Status: p.Status, Code: p.Code, Message: p.Message, Field: field}
	}
	return out, err
}

// act is do for work with no result.
func (s *Store) act(ctx context.Context, work func(*session) error) error {
	_, err := do[struct{}](ctx, s, func(s *session) (struct{}, error) { return struct{}{}, work(s) })
	return err
}

// recast converts between the SDK's types and the rules', which are the same on the wire.
func recast(from, to any) error {
	data, err := json.Marshal(from)
	if err != nil {
		return problem.Malformed("%v", err)
	}
	return json.Unmarshal(data, to)
}

func (s *session) read(shelf, name string, v any) (found bool, err error) {
	data, err := s.Get(shelf, name)
	if data != nil && err == nil {
		if data, err = text.Decode(data); err == nil {
			err = json.Unmarshal(data, v)
		}
		if err != nil {
			err = fmt.Errorf("%s/%s is damaged: %w", shelf, name, err)
		}
	}
	return data != nil, err
}

func (s *session) write(shelf, name string, v any) error {
	data, err := json.MarshalIndent(v, "", "  ")
	if err != nil {
		return err
	}
	return s.Put(shelf, name, append(data, '\n'))
}

func readAll[T any](s *session, shelf string) ([]T, error) {
	names, err := s.Names(shelf)
	all := make([]T, len(names))
	for i := 0; err == nil && i < len(names); i++ {
		_, err = s.read(shelf, names[i], &all[i])
	}
	return all, err
}

func now() time.Time { return time.Now().UTC().Truncate(time.Microsecond) }
