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
	d.meter.Keep(int(size))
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
	made, err := s.makeDelta(ctx, c, in)
	if err == nil {
		err = c.Memory().Take(ctx, int64(len(made))) // for as long as it is being sent
	}
	if err == nil {
		c.Response().Header().Set("Content-Type", deltaType)
		_, _ = c.Stream().Write(made) // if this fails, the client has gone
	}
	return raw, err
}

func (s *Service) makeDelta(ctx context.Context, c *api.Call, in *deltaInput) ([]byte, error) {
	item, err := items.Find(ctx, s.db, c.Caller, in.PartNumber)
	if err != nil {
		return nil, err
	}
	var files [2]items.File
	for i, hash := range []string{in.From, in.To} {
		if files[i], err = s.selectFile(ctx, c.Caller, item, Version{Hash: hash}); err != nil {
			return nil, err
		}
	}
	for {
		// A push sends every subscriber for the same one at once. If the one who makes it goes, another takes over.
		made, err, _ := s.deltas.Do(files[0].Hash+files[1].Hash, func() (any, error) { return s.deltaBetween(ctx, c, files[0], files[1]) })
		if !errors.Is(err, context.Canceled) || ctx.Err() != nil {
			content, _ := made.([]byte)
			return content, err
		}
	}
}

func (s *Service) deltaBetween(ctx context.Context, c *api.Call, from, to items.File) (made []byte, err error) {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	err = s.withFiles(ctx, c, func(d *openFiles) error {
		base, err := d.load(ctx, from.Hash, from.Size)
		target, targetErr := d.load(ctx, to.Hash, to.Size)
		if err = cmp.Or(err, targetErr); err == nil {
			made, err = delta.Make(d.meter, base, target)
		}
		return err
	})
	return made, orNoDelta(err)
}

// orNoDelta asks for the whole file where a delta is of no use, or passes a limit.
func orNoDelta(err error) error {
	if limit, past := pastLimit(err); past {
		return problem.Conflict(problem.CodeNoDelta, "a delta of these files is too much work (%v); send the whole one", limit)
	} else if errors.Is(err, delta.ErrUnsuited) {
		return errNoDelta
	}
	return err
}

// rebuild spools the file that an uploaded delta makes of bytes that the caller may read.
func (s *Service) rebuild(ctx context.Context, c *api.Call, baseHash string, sent *blobs.Spooled) (rebuilt *blobs.Spooled, err error) {
	baseHash, err = blobs.ParseHash("base", baseHash)
	if err != nil {
		return nil, err
	}
	found, err := blobs.Find(ctx, s.db, c.ID, c.Principals, baseHash)
	if err != nil || found.Hash == "" || sent.Size > delta.MaxSize {
		return nil, cmp.Or(err, error(errNoDelta))
	}
	err = s.withFiles(ctx, c, func(d *openFiles) error {
		base, err := d.load(ctx, found.Hash, found.Size)
		if err != nil {
			return err
		}
		d.meter.Keep(int(sent.Size))
		changes, err := os.ReadFile(sent.Path)
		if err != nil {
			return problem.Unavailable("server's disk", err)
		}
		target, err := delta.Apply(d.meter, base, changes)
		if err != nil {
			return problem.Malformed("%v", err)
		}
		rebuilt, err = s.cfg.Vault.Spool(bytes.NewReader(target))
		return err
	})
	return rebuilt, orNoDelta(err)
}
