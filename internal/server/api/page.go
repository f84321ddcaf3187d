package api

import (
	"cmp"
	"context"
	"encoding/base64"
	"math"
	"strconv"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/text"
)

const defaultPageSize = 200

var errBadCursor = problem.Invalid("cursor", "is not one that this route gave out; start again without it")

// Page is the part of an input that asks for one page of a list. Cursors hold
// the last row's sort key, so they do not drift under inserts.
type Page struct {
	Limit  int    `query:"limit" minimum:"1" maximum:"10000" doc:"The most rows to return."`
	Cursor string `query:"cursor" maxLength:"4096" doc:"The cursor of the page before."`

	full bool // it ends early, for its size in bytes
}

// More is the part of an output that leads to the next page.
type More struct {
	Cursor *string `json:"cursor" doc:"Null on the last page."`
}

// Fetch returns how many rows to read: one more than the page, to see if it is the last.
func (p Page) Fetch() int { return cmp.Or(p.Limit, defaultPageSize) + 1 }

// After returns the key that an ascending page starts after; "" for the first.
func (p Page) After() (string, error) {
	key, err := base64.RawURLEncoding.DecodeString(p.Cursor)
	if err != nil || text.Check(string(key), false) != nil {
		return "", errBadCursor
	}
	return string(key), nil
}

// Below returns the number that a descending page starts below.
func (p Page) Below() (int64, error) {
	key, err := p.After()
	if key == "" {
		return math.MaxInt64, err
	}
	n, err := strconv.ParseInt(key, 10, 64)
	if err != nil {
		return 0, errBadCursor
	}
	return n, nil
}

// Rows reads the rows for a page, with a query whose limit is p.Fetch(). It stops
// early if they are large, and notes that in p for [Cut].
func Rows[T any](ctx context.Context, q db.Querier, p *Page, sql string, args ...any) (rows []T, err error) {
	rows, p.full, err = db.Some[T](ctx, q, sql, args...)
	return rows, err
}

// Cut trims rows, read with a limit of p.Fetch(), to the page.
func Cut[T any](p Page, rows []T, key func(T) string) ([]T, More) {
	if len(rows) == 0 || len(rows) < p.Fetch() && !p.full {
		return rows, More{}
	}
	rows = rows[:min(len(rows), p.Fetch()-1)]
	cursor := base64.RawURLEncoding.EncodeToString([]byte(key(rows[len(rows)-1])))
	return rows, More{&cursor}
}
