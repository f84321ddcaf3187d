package blobs

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/interlock-cad/interlock/internal/server/db"
)

// ownerFile is what a store knows of its owner.
type ownerFile struct {
	Claim    string    `json:"claim"`    // a row of store_claims
	Database string    `json:"database"` // see identify
	Token    string    `json:"token"`    // empty until the claim is first renewed
	Host     string    `json:"host"`     // of the node that wrote the file, for people to read
	Written  time.Time `json:"written"`
}

func (f ownerFile) write(ctx context.Context, store Store) error {
	f.Host, _ = os.Hostname()
	f.Written = time.Now().UTC().Truncate(time.Second)
	content, err := json.Marshal(f)
	if err == nil {
		err = store.WriteOwner(ctx, append(content, '\n'))
	}
	if err != nil {
		return fmt.Errorf("write the store's owner file: %w", err)
	}
	return nil
}

// Ownership is how a database stands to a store.
type Ownership struct {
	Owned  bool   `json:"owned" doc:"Whether this database owns the store. If not, it deletes nothing there."`
	Detail string `json:"detail"`
}

// Err returns nil for the owner, and otherwise says why the database is not, and what to do.
func (o Ownership) Err() error {
	if o.Owned {
		return nil
	}
	return fmt.Errorf("this database deletes no files, since %s. If it has replaced the store's owner for good, run `interlock store take-over`", o.Detail)
}

// claim is both sides of an ownership.
type claim struct {
	Ownership
	file    *ownerFile // nil if the store has none
	current string     // the database's newest token
}

// CheckOwner reports whether the database owns the store. It changes neither.
func CheckOwner(ctx context.Context, q db.Querier, store Store) (Ownership, error) {
	c, err := readClaim(ctx, q, store)
	if err == nil && !c.Owned && c.file != nil { // renewals may have come between the two reads
		c, err = readClaim(ctx, q, store)
	}
	return c.Ownership, err
}

func readClaim(ctx context.Context, q db.Querier, store Store) (c claim, err error) {
	content, err := store.ReadOwner(ctx)
	if errors.Is(err, ErrNotStored) {
		c.Detail = "the store has no owner"
		return c, nil
	} else if err != nil {
		return c, fmt.Errorf("read the store's owner file: %w", err)
	}
	c.file = new(ownerFile)
	if sound := json.Unmarshal(content, c.file) == nil && c.file.Claim != ""; !sound {
		c.Detail = "the store's owner file is damaged"
		return c, nil
	}
	self, err := identify(ctx, q)
	if err != nil {
		return c, err
	}
	tokens, err := db.One[struct{ Previous, Current string }](ctx, q, nil, `SELECT previous, current FROM store_claims WHERE id = $1`, c.file.Claim)
	if err != nil {
		return c, err
	}
	seen := fmt.Sprintf("last seen from %q at %s", c.file.Host, c.file.Written.Format(time.RFC3339))
	switch {
	case c.file.Database != self:
		c.Detail = "the store belongs to another database, " + seen
	case c.file.Token != tokens.Current && c.file.Token != tokens.Previous:
		c.Detail = "the store belongs to another copy of this database, " + seen
	default:
		c.Owned, c.Detail, c.current = true, "this database owns the store", tokens.Current
	}
	return c, nil
}

// identify returns a name for the database that its standbys share, and that no dump carries along.
func identify(ctx context.Context, q db.Querier) (string, error) {
	cluster := `''`
	if allowed, err := db.Value[bool](ctx, q, `SELECT has_function_privilege('pg_control_system()', 'execute')`); err != nil {
		return "", err
	} else if allowed {
		cluster = `(pg_control_system()).system_identifier`
	}
	return db.Value[string](ctx, q, `
		SELECT concat_ws('/', `+cluster+`, oid, current_schema()) FROM pg_database WHERE datname = current_database()`)
}

// newClaim makes the database the owner. It needs no tables: a claim without a row has the empty token.
func newClaim(ctx context.Context, q db.Querier, store Store) error {
	self, err := identify(ctx, q)
	if err != nil {
		return err
	}
	return ownerFile{Claim: db.NewID(), Database: self}.write(ctx, store)
}

// lockClaims makes the nodes of a database take turns at the owner file.
func lockClaims(ctx context.Context, tx pgx.Tx) error {
	_, err := tx.Exec(ctx, `SELECT pg_advisory_xact_lock(hashtext('interlock store claim'))`)
	return err
}

// NextToken is the first half of a renewal: the owner chooses the store's next token. A store
// without an owner is claimed first, if the database has the right to it.
func NextToken(ctx context.Context, tx pgx.Tx, store Store) error {
	if err := lockClaims(ctx, tx); err != nil {
		return err
	}
	c, err := readClaim(ctx, tx, store)
	if err == nil && c.file == nil {
		if err = adopt(ctx, tx, store); err == nil {
			c, err = readClaim(ctx, tx, store)
		}
	}
	if err != nil || !c.Owned || c.file.Token != c.current {
		return err
	}
	_, err = tx.Exec(ctx, `
		INSERT INTO store_claims VALUES ($1, $2, $3, $4) ON CONFLICT (id) DO UPDATE SET previous = $3, current = $4`,
		c.file.Claim, c.file.Database, c.current, rand.Text())
	return err
}

// WriteToken is the second half: once the token has committed, the store gets it. The owner stays
// the owner wherever a renewal is cut off.
func WriteToken(ctx context.Context, tx pgx.Tx, store Store) error {
	if err := lockClaims(ctx, tx); err != nil {
		return err
	}
	c, err := readClaim(ctx, tx, store)
	if err != nil || !c.Owned || c.file.Token == c.current {
		return err
	}
	c.file.Token = c.current
	return c.file.write(ctx, store)
}

// Renew replaces the token, if the database is the owner. No earlier copy of it is one from then on.
func Renew(ctx context.Context, pool *pgxpool.Pool, store Store) error {
	if err := db.InTx(ctx, pool, func(tx pgx.Tx) error { return NextToken(ctx, tx, store) }); err != nil {
		return err
	}
	return db.InTx(ctx, pool, func(tx pgx.Tx) error { return WriteToken(ctx, tx, store) })
}

// TakeOver makes the database the store's owner, whoever that was.
func TakeOver(ctx context.Context, pool *pgxpool.Pool, store Store) error {
	if err := db.InTx(ctx, pool, func(tx pgx.Tx) error {
		if err := lockClaims(ctx, tx); err != nil {
			return err
		}
		return newClaim(ctx, tx, store)
	}); err != nil {
		return err
	}
	return Renew(ctx, pool, store)
}
