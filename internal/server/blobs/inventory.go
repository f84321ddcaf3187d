package blobs

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"

	"github.com/interlock-cad/interlock/internal/server/db"
)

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
