package blobs

import (
	"context"
	"errors"
	"io"
	"iter"
	"time"
)

// ErrNotStored means that a Store has no object with the given hash.
var ErrNotStored = errors.New("the object is not in the store")

// A store has the owner file beside its objects.
const (
	ownerName     = "owner.json"
	maxOwnerBytes = 64 << 10
)

// Object is an entry in a Store.
type Object struct {
	Hash    string
	Written time.Time
}

// Store holds immutable objects. Callers pass only well-formed, verified hashes.
type Store interface {
	// Put makes the file at path durable under hash, replacing what was there.
	// It may move the file. The object appears whole or not at all.
	Put(ctx context.Context, hash, path string) error

	// Open returns the object for reading, or ErrNotStored.
	Open(ctx context.Context, hash string) (io.ReadSeekCloser, error)

	// Delete removes the object. Deleting a missing one is no error.
	Delete(ctx context.Context, hash string) error

	// List yields the objects in the order of their hashes. It ends after an error.
	List(ctx context.Context) iter.Seq2[Object, error]

	// ReadOwner returns the content of the owner file, or ErrNotStored.
	ReadOwner(ctx context.Context) ([]byte, error)

	// WriteOwner replaces the owner file, durably and whole or not at all.
	WriteOwner(ctx context.Context, content []byte) error

	// Ping returns an error if the store cannot be reached.
	Ping(ctx context.Context) error
}
