package blobs

import (
	"context"
	"errors"
	"io"
)

// ErrNotStored means that a Store has no object with the given hash.
var ErrNotStored = errors.New("the object is not in the store")

// Store holds immutable objects. Callers pass only well-formed, verified hashes.
type Store interface {
	// Put makes the file at path durable under hash, replacing what was there.
	// It may move the file. The object appears whole or not at all.
	Put(ctx context.Context, hash, path string) error

	// Open returns the object for reading, or ErrNotStored.
	Open(ctx context.Context, hash string) (io.ReadSeekCloser, error)

	// Delete removes the object. Deleting a missing one is no error.
	Delete(ctx context.Context, hash string) error

	// Ping returns an error if the store cannot be reached.
	Ping(ctx context.Context) error
}
