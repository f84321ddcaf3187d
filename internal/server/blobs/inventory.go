package blobs

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/server/db"
)

// sweepLock is held alone by a sweep, and together by those who need none to happen.
const sweepLock = `hashtext('interlock blob sweep')`

// HoldSweeps keeps every node from deleting bytes for as long as conn is open.
func HoldSweeps(ctx context.Context, conn *pgx.Conn) error {
	_, err := conn.Exec(ctx, `SELECT pg_advisory_lock_shared(`+sweepLock+`)`)
	return err
}

// Referenced lists the blobs that the store must have, by hash.
func Referenced(ctx context.Context, q db.Querier) ([]Blob, error) {
	return db.All[Blob](ctx, q, `SELECT hash, size FROM blobs WHERE hash IN (SELECT hash FROM referenced_blobs) ORDER BY hash`)
}

// ErrDamaged means that an object's bytes do not have its hash.
var ErrDamaged = errors.New("the object is damaged")

// Read copies an object to w, and returns ErrDamaged if it is not what its name says.
func Read(ctx context.Context, store Store, hash string, w io.Writer) error {
	r, err := store.Open(ctx, hash)
	if err != nil {
		return err
	}
	defer r.Close()
	sum := sha256.New()
	if _, err := io.Copy(io.MultiWriter(w, sum), r); err != nil {
		return err
	}
	if hex.EncodeToString(sum.Sum(nil)) != hash {
		return ErrDamaged
	}
	return nil
}
