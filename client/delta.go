package client

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"net/http"

	"github.com/interlock-cad/interlock/internal/freecad/delta"
)

// PatchFile fetches one of an item's files as its difference from another, whose
// content is base, and verifies it. On any error but a passing one, use Download:
// not every pair of files has a useful difference.
func (c *Client) PatchFile(ctx context.Context, partNumber, hash string, base []byte) (content []byte, err error) {
	r := get(pathf("/api/items/%s/delta", partNumber)).with("from", hashOf(base)).with("to", hash)
	err = c.retry(ctx, func() error {
		resp, err := c.open(ctx, r)
		if err != nil {
			return err
		}
		defer resp.Body.Close()
		changes, err := io.ReadAll(io.LimitReader(networkReader{resp.Body}, delta.MaxSize))
		if err == nil {
			content, err = delta.Apply(nil, base, changes)
		}
		return err
	})
	if err == nil && hashOf(content) != hash {
		return nil, fmt.Errorf("%s: %w", partNumber, ErrDamaged)
	}
	return content, err
}

// uploadDelta tries to give the server a push's content as its difference from the
// base, and returns its hash. If it cannot, the whole file must be sent.
func (c *Client) uploadDelta(ctx context.Context, p Push, size int64) (hash string, ok bool) {
	if p.Base == nil || size < delta.MinSize || size > delta.MaxSize {
		return "", false
	}
	base, err := io.ReadAll(io.NewSectionReader(p.Base, 0, delta.MaxSize))
	content, contentErr := io.ReadAll(io.NewSectionReader(p.Content, 0, size))
	if err != nil || contentErr != nil {
		return "", false
	}
	changes, err := delta.Make(nil, base, content)
	if err != nil {
		return "", false
	}
	r := newRequest(http.MethodPut, pathf("/api/blobs/%s", hashOf(content)), nil).with("base", hashOf(base))
	r.body = func() (io.Reader, int64, error) { return bytes.NewReader(changes), int64(len(changes)), nil }
	resp, err := c.open(ctx, r)
	return hashOf(content), err == nil && resp.Body.Close() == nil
}

func hashOf(content []byte) string { return fmt.Sprintf("%x", sha256.Sum256(content)) }
