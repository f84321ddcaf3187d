package checkpoints

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"time"

	"github.com/interlock-cad/interlock/internal/freecad/delta"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/items"
)

const deltaType = "application/vnd.interlock.delta"

// load reads a stored file that is small enough for a delta.
func (d *openFiles) load(ctx context.Context, hash string, size int64) ([]byte, error) {
	if size > delta.MaxSize {
		return nil, errNoDelta
	}
	if err := d.takeSlot(ctx); err != nil {
		return nil, err
	}
	stored, err := d.cfg.Vault.Open(ctx, hash)
	if err != nil {
		return nil, err
	}
	defer stored.Close()
	content := make([]byte, size)
	if _, err := io.ReadFull(stored, content); err != nil {
		return nil, problem.Unavailable("object store", err)
	}
	return content, nil
}

var errNoDelta = problem.Conflict(problem.CodeNoDelta, "a delta would not help with these files; send the whole one")

type deltaInput struct {
	items.Path
	From string `query:"from" required:"true" doc:"The hash of a file that the caller has."`
	To   string `query:"to" required:"true" doc:"The hash of the one that it wants."`
}

func (s *Service) getDelta(ctx context.Context, c *api.Call, in *deltaInput) (raw api.Raw, err error) {
	made, err := s.makeDelta(ctx, c.Caller, in)
	if err == nil {
		c.Response().Header().Set("Content-Type", deltaType)
		_, _ = c.Stream().Write(made) // if this fails, the client has gone
	}
	return raw, err
}

func (s *Service) makeDelta(ctx context.Context, caller api.Caller, in *deltaInput) ([]byte, error) {
	item, err := items.Find(ctx, s.db, caller, in.PartNumber)
	if err != nil {
		return nil, err
	}
	var files [2]items.File
	for i, hash := range []string{in.From, in.To} {
		if files[i], err = s.selectFile(ctx, caller, item, Version{Hash: hash}); err != nil {
			return nil, err
		}
	}
	// A push sends every subscriber for the same one at once.
	made, err, _ := s.deltas.Do(files[0].Hash+files[1].Hash, func() (any, error) {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Minute)
		defer cancel()
		d := &openFiles{Service: s}
		defer d.close()
		base, err := d.load(ctx, files[0].Hash, files[0].Size)
		target, targetErr := d.load(ctx, files[1].Hash, files[1].Size)
		if err := cmp.Or(err, targetErr); err != nil {
			return nil, err
		}
		return delta.Make(base, target)
	})
	if errors.Is(err, delta.ErrUnsuited) {
		return nil, errNoDelta
	}
	content, _ := made.([]byte)
	return content, err
}

// rebuild spools the file that an uploaded delta makes of bytes that the caller may read.
func (s *Service) rebuild(ctx context.Context, caller api.Caller, baseHash string, sent *blobs.Spooled) (*blobs.Spooled, error) {
	baseHash, err := blobs.ParseHash("base", baseHash)
	if err != nil {
		return nil, err
	}
	found, err := blobs.Find(ctx, s.db, caller.ID, caller.Principals, baseHash)
	if err != nil || found.Hash == "" || sent.Size > delta.MaxSize {
		return nil, cmp.Or(err, error(errNoDelta))
	}
	d := &openFiles{Service: s}
	defer d.close()
	base, err := d.load(ctx, found.Hash, found.Size)
	if err != nil {
		return nil, err
	}
	changes, err := os.ReadFile(sent.Path)
	if err != nil {
		return nil, problem.Unavailable("server's disk", err)
	}
	target, err := delta.Apply(base, changes)
	if err != nil {
		return nil, problem.Malformed("%v", err)
	}
	return s.cfg.Vault.Spool(bytes.NewReader(target))
}
