package durable

import (
	"context"
	"fmt"
	"time"

	"github.com/gofrs/flock"
)

// Lock waits for the lock at path, which one goroutine of one process holds at a
// time. It is freed if the process dies.
func Lock(ctx context.Context, path string) (unlock func(), err error) {
	lock := flock.New(path)
	if _, err := lock.TryLockContext(ctx, 5*time.Millisecond); err != nil {
		return nil, fmt.Errorf("lock %s: %w", path, err)
	}
	return func() { _ = lock.Unlock() }, nil
}

// TryLock is Lock without the waiting. Unlock is nil if someone else holds it.
func TryLock(path string) (unlock func(), err error) {
	lock := flock.New(path)
	if locked, err := lock.TryLock(); !locked {
		return nil, err
	}
	return func() { _ = lock.Unlock() }, nil
}
