package payload

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/settings"
)

// Service applies limits and resolves references.
type Service struct {
	db    db.Querier
	vault *blobs.Vault
}

// New returns a Service.
func New(q db.Querier, vault *blobs.Vault) *Service { return &Service{q, vault} }

// Writer is the transaction of a write whose values are subject to the limits.
type Writer struct {
	pgx.Tx
	Caller api.Caller

	stored map[string]bool // pieces that an earlier try has made durable
	wanted []piece
}

var errBytesFirst = errors.New("pieces must be stored before the transaction that refers to them")

// Commit is api.Commit for such a write. If it moves strings out, the transaction
// is given up, they are stored, and it is run again: bytes first, facts second.
func Commit[Out any](ctx context.Context, s *Service, c *api.Call, change func(context.Context, *Writer) (Out, error)) (Out, error) {
	stored := map[string]bool{}
	for {
		var w *Writer
		out, err := api.Commit(ctx, c, func(ctx context.Context, tx pgx.Tx) (Out, error) {
			w = &Writer{Tx: tx, Caller: c.Caller, stored: stored}
			return change(ctx, w)
		})
		if !errors.Is(err, errBytesFirst) {
			return out, err
		}
		for _, p := range w.wanted {
			if err := s.keep(ctx, c.ID, p); err != nil {
				return out, err
			}
			stored[p.ref.Hash] = true
		}
	}
}

// Write registers a route whose handler runs inside Commit.
func Write[In, Out any](r *api.Router, s *Service, op api.Op, handler func(context.Context, *Writer, *api.Call, *In) (Out, error)) {
	api.Handle(r, op, func(ctx context.Context, c *api.Call, in *In) (Out, error) {
		return Commit(ctx, s, c, func(ctx context.Context, w *Writer) (Out, error) { return handler(ctx, w, c, in) })
	})
}

func (s *Service) keep(ctx context.Context, accountID string, p piece) error {
	spooled, err := s.vault.Spool(bytes.NewReader(p.bytes))
	if err != nil {
		return err
	}
	defer spooled.Discard()
	return s.vault.Keep(ctx, accountID, spooled)
}

// Fit applies the limits to decoded values that go to one target.
func (w *Writer) Fit(ctx context.Context, t Target, values ...any) (fitted []any, reports []Report, err error) {
	limits, err := settings.Get[Limits](ctx, w, SettingName)
	if err != nil {
		return nil, nil, err
	}
	var all []piece
	for _, value := range values {
		value, pieces, report, err := limits.fit(t, value)
		if err != nil {
			return nil, nil, err
		}
		fitted, reports, all = append(fitted, value), append(reports, report), append(all, pieces...)
	}
	return fitted, reports, w.need(all)
}

// MoveDataURLs returns a stored value with its inline data URLs moved out, and their number.
func (w *Writer) MoveDataURLs(ctx context.Context, stored json.RawMessage) (json.RawMessage, int, error) {
	limits, err := settings.Get[Limits](ctx, w, SettingName)
	if err != nil {
		return nil, 0, err
	}
	if !on(limits.Offloading) {
		return nil, 0, problem.Conflict(problem.CodeOffloadingDisabled, "offloading is switched off in the payload limits")
	}
	value, _ := recordrules.Decode(stored)
	value, pieces := offload(value, isDataURL)
	return recordrules.Encode(value), len(pieces), w.need(pieces)
}

func (w *Writer) need(pieces []piece) error {
	w.wanted = slices.DeleteFunc(pieces, func(p piece) bool { return w.stored[p.ref.Hash] })
	if len(w.wanted) > 0 {
		return errBytesFirst
	}
	return nil
}

// CleanUpIsOn reports whether bytes that nothing refers to may be removed.
func CleanUpIsOn(ctx context.Context, q db.Querier) (bool, error) {
	limits, err := settings.Get[Limits](ctx, q, SettingName)
	return on(limits.CleanUp), err
}
