package auth

import (
	"cmp"
	"context"
	"crypto/sha256"
	"net/http"
	"time"
	"unicode/utf8"

	"github.com/alexedwards/argon2id"
	"github.com/jackc/pgx/v5"
	"golang.org/x/text/unicode/norm"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/internal/text"
)

// The length of a password, in characters.
const (
	MinPassword = 10
	MaxPassword = 1000
)

const (
	triesWindow  = 15 * time.Minute
	triesAtOne   = 10  // for an account from one address
	triesOverall = 100 // for an account from anywhere, and for an address at any account
)

var hashing = &argon2id.Params{Memory: 64 << 10, Iterations: 2, Parallelism: 1, SaltLength: 16, KeyLength: 32}

var (
	errWrongPassword = problem.New(http.StatusUnauthorized, problem.CodeUnauthorized, "the username or the password is wrong")
	errTooManyTries  = problem.New(http.StatusTooManyRequests, problem.CodeRateLimited, "there have been too many wrong passwords; try again in %.0f minutes", triesWindow.Minutes())
)

// WithPassword signs a person in from a network address, and returns their session's secret.
func (l *Logins) WithPassword(ctx context.Context, username, password, address string) (string, error) {
	hash, err := l.verify(ctx, username, password, address)
	if err != nil {
		return "", err
	}
	return l.admit(ctx, "password", func(tx pgx.Tx) (Account, error) { return stillHas(ctx, tx, hash) })
}

// ChangePassword ends all of an account's browser sessions, and returns a new one.
func (l *Logins) ChangePassword(ctx context.Context, username, current, next, address string) (string, error) {
	nextHash, err := l.hashNew(ctx, next)
	if err != nil {
		return "", err
	}
	hash, err := l.verify(ctx, username, current, address)
	if err != nil {
		return "", err
	}
	return l.admit(ctx, "password", func(tx pgx.Tx) (Account, error) {
		a, err := stillHas(ctx, tx, hash)
		if err != nil {
			return a, err
		}
		return a, setPassword(ctx, tx, a, nextHash)
	})
}

// stillHas returns the account whose password has the given hash, unless that has just changed.
func stillHas(ctx context.Context, tx pgx.Tx, hash string) (Account, error) {
	return db.One[Account](ctx, tx, errWrongPassword,
		`SELECT `+accountColumns+` FROM accounts JOIN passwords p ON account_id = id WHERE hash = $1 FOR UPDATE OF p`, hash)
}

func setPassword(ctx context.Context, tx pgx.Tx, a Account, hash string) error {
	if _, err := tx.Exec(ctx, `INSERT INTO passwords VALUES ($1, $2) ON CONFLICT (account_id) DO UPDATE SET hash = $2`, a.ID, hash); err != nil {
		return err
	}
	_, err := endSessions(ctx, tx, `account_id = $1`, a.ID)
	return cmp.Or(err, journal.Record(ctx, tx, a.Username, "user.password_set", a.ID, nil))
}

// verify returns the stored hash that a password matches. It takes as long for an unknown user.
func (l *Logins) verify(ctx context.Context, username, password, address string) (string, error) {
	if text.Check(username, false) != nil || len(password) > 4*MaxPassword {
		return "", errWrongPassword
	}
	keys, err := l.countTry(ctx, text.Key(username), address)
	if err != nil {
		return "", err
	}
	hash, err := db.Value[string](ctx, l.pool, `
		SELECT coalesce((SELECT hash FROM passwords JOIN accounts ON id = account_id WHERE username_key = $1), '')`, text.Key(username))
	if err != nil {
		return "", err
	}
	var right bool
	if hash == "" {
		_, err = l.hash(ctx, password)
	} else {
		err = l.inTurn(ctx, func() (err error) {
			right, err = argon2id.ComparePasswordAndHash(norm.NFKC.String(password), hash)
			return err
		})
	}
	if !right {
		return "", cmp.Or(err, error(errWrongPassword))
	}
	for i, key := range keys { // one at a time, so as never to wait for a row while holding another
		_, failure := l.pool.Exec(ctx, `UPDATE password_tries SET count = CASE WHEN $2 THEN 0 ELSE count - 1 END WHERE key = $1`, key, i == 0)
		err = cmp.Or(err, failure)
	}
	return hash, err
}

// countTry counts a try before it is made, so that many at once gain nothing. One
// that is refused is not counted, so one address cannot shut an account for all.
func (l *Logins) countTry(ctx context.Context, user, address string) (keys [][]byte, err error) {
	for _, whose := range []string{user + "\x00" + address, user + "\x00", "\x00\x00" + address} {
		sum := sha256.Sum256([]byte(whose))
		keys = append(keys, sum[:])
	}
	return keys, db.InTx(ctx, l.pool, func(tx pgx.Tx) error {
		for i, most := range []int{triesAtOne, triesOverall, triesOverall} {
			count, err := db.Value[int](ctx, tx, `
				INSERT INTO password_tries AS t VALUES ($1, 1, now() + $2::interval) ON CONFLICT (key) DO UPDATE
				SET count = CASE WHEN t.expires_at < now() THEN 1 ELSE t.count + 1 END,
				    expires_at = CASE WHEN t.expires_at < now() THEN excluded.expires_at ELSE t.expires_at END
				RETURNING count`, keys[i], triesWindow)
			if err != nil || count > most {
				return cmp.Or(err, error(errTooManyTries))
			}
		}
		return nil
	})
}

func (l *Logins) hashNew(ctx context.Context, password string) (string, error) {
	if n := utf8.RuneCountInString(password); n < MinPassword || n > MaxPassword {
		return "", problem.Invalid("password", "must have %d to %d characters", MinPassword, MaxPassword)
	}
	return l.hash(ctx, password)
}

func (l *Logins) hash(ctx context.Context, password string) (hash string, err error) {
	err = l.inTurn(ctx, func() (err error) {
		hash, err = argon2id.CreateHash(norm.NFKC.String(password), hashing)
		return err
	})
	return hash, err
}

func (l *Logins) inTurn(ctx context.Context, work func() error) error {
	select {
	case l.hashers <- struct{}{}:
		defer func() { <-l.hashers }()
		return work()
	case <-ctx.Done():
		return ctx.Err()
	}
}
