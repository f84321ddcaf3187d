package blobs

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgxpool"
	"golang.org/x/sync/errgroup"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/db"
)

// Vault is a Store together with the database's record of what it holds.
type Vault struct {
	pool     *pgxpool.Pool
	store    Store
	spoolDir string
	maxSize  int64
}

// NewVault returns a Vault that spools uploads of up to maxSize bytes in spoolDir.
func NewVault(pool *pgxpool.Pool, store Store, spoolDir string, maxSize int64) (*Vault, error) {
	return &Vault{pool, store, spoolDir, maxSize}, os.MkdirAll(spoolDir, 0o700)
}

// Keep makes uploads durable, and records that the account sent them. That
// record protects the bytes for the grace time, in which something must come
// to refer to them.
func (v *Vault) Keep(ctx context.Context, accountID string, uploads ...*Spooled) error {
	// In one order, since the rows are locked.
	uploads = slices.SortedFunc(slices.Values(uploads), func(a, b *Spooled) int { return strings.Compare(a.Hash, b.Hash) })
	uploads = slices.CompactFunc(uploads, func(a, b *Spooled) bool { return a.Hash == b.Hash })
	hashes, sizes := make([]string, len(uploads)), make([]int64, len(uploads))
	for i, s := range uploads {
		hashes[i], sizes[i] = s.Hash, s.Size
	}
	if _, err := v.pool.Exec(ctx, `
		INSERT INTO blobs (hash, size) SELECT * FROM unnest($1::text[], $2::bigint[]) ON CONFLICT (hash) DO UPDATE SET touched_at = now()`,
		hashes, sizes); err != nil {
		return err
	}
	// Stored even if already held: it repairs a lost object, and the time
	// taken does not tell the sender what others have.
	if err := v.putAll(ctx, uploads); err != nil {
		return problem.Unavailable("object store", err)
	}
	_, err := v.pool.Exec(ctx, `
		INSERT INTO uploads (hash, account_id) SELECT unnest($1::text[]), $2 ON CONFLICT (hash, account_id) DO UPDATE SET created_at = now()`,
		hashes, accountID)
	if db.IsDangling(err) {
		return problem.Unavailable("object store", errors.New("storing the upload took longer than retention.orphan_blobs_hours"))
	}
	return err
}

const putsAtOnce = 16

func (v *Vault) putAll(ctx context.Context, uploads []*Spooled) error {
	if disk, ok := v.store.(*Disk); ok && len(uploads) > 1 {
		return disk.putAll(uploads)
	}
	puts, ctx := errgroup.WithContext(ctx)
	puts.SetLimit(putsAtOnce)
	for _, s := range uploads {
		puts.Go(func() error { return v.store.Put(ctx, s.Hash, s.Path) })
	}
	return puts.Wait()
}

// Find returns bytes that an account has uploaded, or that its principals may read
// by way of an item or a record; otherwise the zero Blob. In a transaction, they
// are safe from the sweeper from then on.
func Find(ctx context.Context, q db.Querier, accountID string, principals []string, hash string) (Blob, error) {
	return db.One[Blob](ctx, q, nil, `
		SELECT hash, size FROM blobs b WHERE hash = $1 AND (
			EXISTS (SELECT FROM uploads WHERE hash = $1 AND ARRAY['admin', account_id] && $3 AND (account_id = $2 OR b.media_type IS NOT NULL)) OR
			EXISTS (SELECT FROM blob_references f JOIN records r ON r.id = f.record_id WHERE f.hash = $1 AND r.readers && $3) OR
			EXISTS (SELECT FROM item_files f JOIN records r ON r.id = f.item_id
			        WHERE f.hash = $1 AND r.readers && $3 AND (private_to IS NULL OR private_to && $3)))
		FOR KEY SHARE OF b`, hash, accountID, principals)
}

// Open returns stored bytes. The caller has checked the right to read them.
func (v *Vault) Open(ctx context.Context, hash string) (io.ReadSeekCloser, error) {
	r, err := v.store.Open(ctx, hash)
	if err != nil {
		return nil, problem.Unavailable("object store", fmt.Errorf("blob %s: %w", hash, err))
	}
	return r, nil
}

// OpenLocal returns stored bytes as a file, for random access, if wanted says so
// of their first sniff bytes; otherwise nil. A copy that it makes goes when it is closed.
func (v *Vault) OpenLocal(ctx context.Context, hash string, sniff int, wanted func(head []byte) bool) (*os.File, error) {
	r, err := v.Open(ctx, hash)
	if err != nil {
		return nil, err
	}
	head, err := io.ReadAll(io.LimitReader(r, int64(sniff)))
	if f, local := r.(*os.File); local && err == nil && wanted(head) {
		return f, nil
	}
	defer r.Close()
	if err != nil {
		return nil, problem.Unavailable("object store", err)
	}
	if !wanted(head) {
		return nil, nil
	}
	f, err := v.Scratch()
	if err != nil {
		return nil, err
	}
	if _, err := io.Copy(f, io.MultiReader(bytes.NewReader(head), r)); err != nil {
		return nil, problem.Unavailable("object store", errors.Join(err, f.Close()))
	}
	return f, nil
}

// Scratch returns an empty file that goes when it is closed.
func (v *Vault) Scratch() (*os.File, error) {
	f, err := os.CreateTemp(v.spoolDir, "scratch-")
	if err != nil {
		return nil, problem.Unavailable("server's disk", err)
	}
	_ = os.Remove(f.Name()) // where an open file cannot be removed, CleanSpool does it later
	return f, nil
}

// Ping returns an error if the store cannot be reached.
func (v *Vault) Ping(ctx context.Context) error {
	if err := v.store.Ping(ctx); err != nil {
		return problem.Unavailable("object store", err)
	}
	return nil
}

// Store returns the store behind the vault.
func (v *Vault) Store() Store { return v.store }
