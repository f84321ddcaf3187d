package checkpoints

import (
	"context"
	"net/http"
	"path"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
)

type blobPath struct {
	Hash string `path:"sha256"`
	Base string `query:"base" doc:"If given, the body is a delta from the bytes with this hash."`
}

type uploaded struct {
	Hash string `json:"file_hash"`
	Size int64  `json:"file_size"`
}

func (s *Service) putBlob(ctx context.Context, c *api.Call, in *blobPath) (out uploaded, err error) {
	if in.Hash, err = blobs.ParseHash("sha256", in.Hash); err != nil {
		return out, err
	}
	if err := s.cfg.Vault.CheckSize(c.Request().ContentLength); err != nil {
		return out, err
	}
	file, err := s.cfg.Vault.Spool(c.Body())
	if err != nil {
		return out, err
	}
	defer file.Discard()
	if in.Base != "" {
		if file, err = s.rebuild(ctx, c, in.Base, file); err != nil {
			return out, err
		}
		defer file.Discard()
	}
	if file.Hash != in.Hash {
		return out, problem.Invalid("sha256", "is %s, but the hash of the %d bytes sent is %s", in.Hash, file.Size, file.Hash)
	}
	if err := c.Recall(ctx); err != nil {
		return out, err
	}
	had, err := blobs.Find(ctx, s.db, c.ID, c.Principals, in.Hash)
	if err != nil {
		return out, err
	}
	if had.Hash != "" {
		c.Status = http.StatusOK
	}
	if err := s.cfg.Vault.Keep(ctx, c.ID, file); err != nil {
		return out, err
	}
	return api.Commit(ctx, c, func(context.Context, pgx.Tx) (uploaded, error) { return uploaded(file.Blob), nil })
}

// Version is the part of an input that selects one of an item's files; by default, the head.
type Version struct {
	Revision   int    `query:"revision" minimum:"1"`
	Checkpoint string `query:"checkpoint"`
	Hash       string `query:"hash"`
}

type downloadInput struct {
	items.Path
	Version
}

func (s *Service) download(ctx context.Context, c *api.Call, in *downloadInput) (raw api.Raw, err error) {
	file, err := s.findFile(ctx, c, in)
	if err != nil {
		return raw, err
	}
	if etag := `"` + file.Hash + `"`; c.Request().Header.Get("If-None-Match") == etag { // the store need not be asked
		c.Response().Header().Set("ETag", etag)
		c.Response().WriteHeader(http.StatusNotModified)
		return raw, nil
	}
	content, err := s.cfg.Vault.Open(ctx, file.Hash)
	if err != nil {
		return raw, err
	}
	defer content.Close()
	c.ServeFile(content, file.Hash, bytesType, path.Base(file.Filename))
	return raw, nil
}

func (s *Service) findFile(ctx context.Context, c *api.Call, in *downloadInput) (items.File, error) {
	item, err := items.Find(ctx, s.db, c.Caller, in.PartNumber)
	if err != nil {
		return items.File{}, err
	}
	return s.selectFile(ctx, c.Caller, item, in.Version)
}

func (s *Service) selectFile(ctx context.Context, caller api.Caller, item items.Ref, in Version) (items.File, error) {
	switch {
	case in.Revision != 0 && in.Checkpoint+in.Hash != "", in.Checkpoint != "" && in.Hash != "":
		return items.File{}, problem.Invalid("revision, checkpoint, hash", "give at most one")
	case in.Revision != 0:
		r, err := items.FindRevision(ctx, s.db, item, in.Revision)
		return r.File, err
	case in.Checkpoint != "":
		cp, err := findCheckpoint(ctx, s.db, caller, item, in.Checkpoint)
		return items.File{Hash: cp.Hash, Size: cp.Size, Filename: cp.Filename}, err
	case in.Hash != "":
		hash, err := blobs.ParseHash("hash", in.Hash)
		if err != nil {
			return items.File{}, err
		}
		return db.One[items.File](ctx, s.db, problem.NotFound("%s has no file with the hash %s", item.PartNumber, hash), `
			SELECT f.hash, f.size, coalesce(h.filename, f.hash), false
			FROM item_files f LEFT JOIN heads h USING (item_id)
			WHERE item_id = $1 AND f.hash = $2 AND (private_to IS NULL OR private_to && $3)`, item.ID, hash, caller.Principals)
	}
	head, err := items.Head(ctx, s.db, item.ID)
	if err == nil && head.Hash == "" {
		err = problem.NotFound("%s has no file yet; push one", item.PartNumber)
	}
	return head, err
}
