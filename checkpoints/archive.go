package checkpoints

import (
	"archive/tar"
	"bufio"
	"context"
	"io"

	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/text"
)

const tarType = "application/x-tar"

type wantedFile struct {
	PartNumber string `json:"part_number" maxLength:"200"`
	Hash       string `json:"file_hash" maxLength:"64"`
}

type wantedFiles struct {
	Files []wantedFile `json:"files" maxItems:"1000"`
}

// downloadMany sends files in the order asked for, each named by its hash. It leaves out
// any that it cannot send; asking for that one alone gives the reason.
func (s *Service) downloadMany(ctx context.Context, c *api.Call, in *struct{ Body wantedFiles }) (raw api.Raw, err error) {
	var parts, hashes []string
	for _, f := range in.Body.Files {
		parts, hashes = append(parts, text.Key(f.PartNumber)), append(hashes, f.Hash)
	}
	found, err := db.All[blobs.Blob](ctx, s.db, `
		SELECT f.hash, f.size FROM unnest($1::text[], $2::text[]) WITH ORDINALITY w (part, hash, n), LATERAL (
			SELECT f.hash, f.size FROM items i JOIN records r USING (id) JOIN item_files f ON f.item_id = i.id
			WHERE part_key = w.part AND f.hash = w.hash AND readers && $3 AND (private_to IS NULL OR private_to && $3) OFFSET 0) f
		ORDER BY n`, parts, hashes, c.Principals)
	if err != nil {
		return raw, err
	}
	c.Response().Header().Set("Content-Type", tarType)
	out := bufio.NewWriterSize(c.Stream(), 128<<10)
	archive, buffer := tar.NewWriter(out), make([]byte, 64<<10)
	for _, blob := range found {
		content, err := s.cfg.Vault.Open(c.Request().Context(), blob.Hash) // which has no time limit
		if err != nil {
			continue
		}
		if err = archive.WriteHeader(&tar.Header{Name: blob.Hash, Size: blob.Size, Mode: 0o644}); err == nil {
			_, err = io.CopyBuffer(archive, io.LimitReader(content, blob.Size), buffer)
		}
		if _ = content.Close(); err != nil {
			break // the archive then has no end, which its reader notices
		}
	}
	_, _ = archive.Close(), out.Flush()
	return raw, nil //nolint:nilerr // the answer has begun
}
