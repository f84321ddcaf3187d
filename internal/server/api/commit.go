package api

import (
	"bytes"
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"
	"unicode/utf8"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/budget"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/text"
)

const maxKeyLength = 255

// Settled marks a refusal as the outcome of a request rather than its failure:
// [Commit] commits what was written, and remembers the refusal for a repeat.
func Settled(refusal *problem.Error) error { return settled{refusal} }

type settled struct{ refusal *problem.Error }

func (s settled) Error() string { return s.refusal.Error() }
func (s settled) Unwrap() error { return s.refusal }

// Commit runs change in a transaction. If the request has an Idempotency-Key,
// the answer is stored in that same transaction, and a repeat gets it back
// without running change. The handler must return Commit's results unaltered.
func Commit[Out any](ctx context.Context, c *Call, change func(context.Context, pgx.Tx) (Out, error)) (Out, error) {
	ctx, cancel := context.WithTimeout(c.metered(ctx), workTimeout)
	defer cancel()
	fingerprint, err := c.fingerprint()
	var out Out
	if err != nil {
		return out, err
	}
	var outcome error
	undoCharges := budget.Scope(ctx)
	attempt := func(tx pgx.Tx) error {
		undoCharges()
		if err := c.claimKey(ctx, tx, fingerprint); err != nil {
			return err
		}
		out, outcome = change(ctx, tx)
		if s, ok := errors.AsType[settled](outcome); ok {
			return c.remember(ctx, tx, s.refusal.Status, s.refusal)
		}
		if outcome != nil {
			return outcome
		}
		return c.remember(ctx, tx, c.Status, out)
	}
	if err := budget.Retry(ctx, func() error { return db.InTx(ctx, c.router.Pool, attempt) }); err != nil {
		undoCharges()
		return out, err
	}
	return out, outcome
}

// Recall returns an error that replays the first answer, if the request is a
// repeat. A handler with work to do before Commit calls it to skip that work.
func (c *Call) Recall(ctx context.Context) error {
	fingerprint, err := c.fingerprint()
	if err != nil || c.key == "" {
		return err
	}
	return c.recall(ctx, c.router.Pool, fingerprint)
}

// ForgetKeys drops up to batch idempotency keys older than retention.
func ForgetKeys(ctx context.Context, tx pgx.Tx, retention time.Duration, batch int) (int, error) {
	return db.Exec(ctx, tx, `
		DELETE FROM idempotency_keys WHERE (account_id, key) IN (
			SELECT account_id, key FROM idempotency_keys WHERE created_at < now() - $1::interval LIMIT $2)`,
		retention, batch)
}

func idempotencyKey(r *http.Request) (string, error) {
	if isRead(r.Method) {
		return "", nil
	}
	key := r.Header.Get("Idempotency-Key")
	if len(key) > maxKeyLength || text.Check(key, false) != nil {
		return "", problem.Invalid("Idempotency-Key", "must be at most %d bytes of printable text", maxKeyLength)
	}
	return key, nil
}

// fingerprint identifies a request by what it means, not by how it was encoded:
// a retry may well choose another multipart boundary.
func (c *Call) fingerprint() ([]byte, error) {
	if c.key == "" {
		return nil, nil
	}
	h := sha256.New()
	err := Encode(htmlEscaper{h}, []any{c.op.Route, c.input})
	return h.Sum(nil), err
}

// htmlEscaper escapes JSON as json.Marshal does, which stored fingerprints assume, but a piece at a time.
type htmlEscaper struct{ io.Writer }

func (w htmlEscaper) Write(p []byte) (int, error) {
	var escaped bytes.Buffer
	for rest := p; len(rest) > 0; escaped.Reset() {
		n := min(len(rest), writePiece)
		for n < len(rest) && !utf8.RuneStart(rest[n]) {
			n++
		}
		json.HTMLEscape(&escaped, rest[:n])
		if _, err := w.Writer.Write(escaped.Bytes()); err != nil {
			return 0, err
		}
		rest = rest[n:]
	}
	return len(p), nil
}

// claimKey makes this request the key's first. While another holds the key
// uncommitted, on any node, the insert waits for it.
func (c *Call) claimKey(ctx context.Context, tx pgx.Tx, fingerprint []byte) error {
	for c.key != "" {
		n, err := db.Exec(ctx, tx, `
			INSERT INTO idempotency_keys (account_id, key, fingerprint) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING`,
			c.ID, c.key, fingerprint)
		if err != nil || n == 1 {
			return err
		}
		if err := c.recall(ctx, tx, fingerprint); err != nil {
			return err
		}
		// The key expired between the two statements.
	}
	return nil
}

func (c *Call) recall(ctx context.Context, q db.Querier, fingerprint []byte) error {
	var first answer
	var firstFingerprint []byte
	err := q.QueryRow(ctx, `SELECT fingerprint, status, body FROM idempotency_keys WHERE account_id = $1 AND key = $2`,
		c.ID, c.key).Scan(&firstFingerprint, &first.status, &first.body)
	switch {
	case errors.Is(err, pgx.ErrNoRows):
		return nil
	case err != nil:
		return err
	case !bytes.Equal(fingerprint, firstFingerprint):
		return problem.New(http.StatusUnprocessableEntity, problem.CodeIdempotencyKeyReused,
			"the Idempotency-Key %q was already used for a different request; use a new key", c.key)
	}
	if c.op.Secret {
		if first.body, err = c.sealer().Open(nil, nil, first.body, nil); err != nil {
			return problem.Conflict(problem.CodeAlreadyDone,
				"this request has been carried out, and its answer holds a secret; repeat it with the token that first sent it")
		}
	}
	return &first
}

func (c *Call) remember(ctx context.Context, tx pgx.Tx, status int, out any) error {
	if c.key == "" {
		return nil
	}
	a, err := newAnswer(status, out)
	if err != nil {
		return err
	}
	if c.op.Secret {
		a.body = c.sealer().Seal(nil, nil, a.body, nil)
	}
	_, err = tx.Exec(ctx, `UPDATE idempotency_keys SET status = $3, body = $4 WHERE account_id = $1 AND key = $2`,
		c.ID, c.key, a.status, a.body)
	return err
}

// sealer encrypts under the caller's token, which the database does not hold.
func (c *Call) sealer() cipher.AEAD {
	block, err := aes.NewCipher(HashToken("idempotency\x00" + c.token))
	if err != nil {
		panic(fmt.Sprint("a SHA-256 sum is an AES key: ", err))
	}
	aead, err := cipher.NewGCMWithRandomNonce(block)
	if err != nil {
		panic(fmt.Sprint("AES supports GCM: ", err))
	}
	return aead
}
