package records

import (
	"cmp"
	"context"
	"io"
	"mime"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/text"
)

type uploadInput struct {
	ContentType string `header:"Content-Type" maxLength:"200"`
	Disposition string `header:"Content-Disposition" maxLength:"2000"`
	Hash        string // so that an idempotency key covers the bytes
}

type uploaded struct {
	FileID string `json:"fileId"`
}

func (s *Service) upload(ctx context.Context, c *api.Call, in *uploadInput) (out uploaded, err error) {
	mediaType, params, err := mime.ParseMediaType(cmp.Or(in.ContentType, "application/octet-stream"))
	if err != nil {
		return out, problem.Invalid("Content-Type", "is not a media type: %v", err)
	}
	_, disposition, _ := mime.ParseMediaType(in.Disposition)
	name := disposition["filename"]
	if err := text.Check(name, false); err != nil {
		return out, problem.Invalid("Content-Disposition", "the file name %v", err)
	}
	file, err := s.cfg.Vault.Spool(io.LimitReader(c.Body(), s.cfg.MaxAttachmentBytes+1))
	if err != nil {
		return out, err
	}
	defer file.Discard()
	if file.Size > s.cfg.MaxAttachmentBytes {
		return out, problem.TooLarge("the attachment is over the limit of %d bytes (MAX_ATTACHMENT_BYTES)", s.cfg.MaxAttachmentBytes)
	}
	in.Hash = file.Hash
	if err := c.Recall(ctx); err != nil {
		return out, err
	}
	if err := s.cfg.Vault.Keep(ctx, c.ID, file); err != nil {
		return out, err
	}
	return api.Commit(ctx, c, func(ctx context.Context, tx pgx.Tx) (uploaded, error) {
		_, err := tx.Exec(ctx, `UPDATE blobs SET media_type = $2, filename = $3 WHERE hash = $1 AND media_type IS NULL`,
			file.Hash, mime.FormatMediaType(mediaType, params), name)
		return uploaded{file.Hash}, err
	})
}

type filePath struct {
	FileID string `path:"fileId"`
}

func findFile(ctx context.Context, q db.Querier, caller api.Caller, id string) (blobs.Blob, error) {
	blob, err := blobs.Find(ctx, q, caller.ID, caller.Principals, strings.ToLower(id))
	if err == nil && blob.Hash == "" {
		err = problem.NotFound("there is no file %.80q", id)
	}
	return blob, err
}

func (s *Service) download(ctx context.Context, c *api.Call, in *filePath) (raw api.Raw, err error) {
	blob, err := findFile(ctx, s.db, c.Caller, in.FileID)
	if err != nil {
		return raw, err
	}
	var mediaType, name string
	if err := s.db.QueryRow(ctx, `SELECT coalesce(media_type, 'application/octet-stream'), coalesce(filename, '') FROM blobs WHERE hash = $1`,
		blob.Hash).Scan(&mediaType, &name); err != nil {
		return raw, err
	}
	content, err := s.cfg.Vault.Open(ctx, blob.Hash)
	if err != nil {
		return raw, err
	}
	defer content.Close()
	c.ServeFile(content, blob.Hash, mediaType, name)
	return raw, nil
}

func (s *Service) deleteAttachment(ctx context.Context, tx pgx.Tx, c *api.Call, in *filePath) (none api.None, err error) {
	// The lock waits for any write that is about to refer to it.
	if _, err := tx.Exec(ctx, `SELECT FROM blobs WHERE hash = lower($1) FOR UPDATE`, in.FileID); err != nil {
		return none, err
	}
	blob, err := findFile(ctx, tx, c.Caller, in.FileID)
	if err != nil {
		return none, err
	}
	referenced, err := db.Value[bool](ctx, tx,
		`SELECT EXISTS (SELECT FROM blob_references WHERE hash = $1) OR EXISTS (SELECT FROM item_files WHERE hash = $1)`, blob.Hash)
	if referenced {
		return none, recordrules.ErrFileInUse()
	}
	if err == nil { // with no upload left, nobody can reach the bytes, and the sweeper takes them
		_, err = tx.Exec(ctx, `DELETE FROM uploads WHERE hash = $1 AND (account_id = $2 OR $3)`, blob.Hash, c.ID, c.Role == api.Admin)
	}
	return none, err
}
