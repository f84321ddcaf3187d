package client

import (
	"errors"

	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	hashing "hash"
	"io"
	"net/http"
	"strconv"
	"strings"
)

// Version selects one of an item's files by at most one field. The zero Version is the head.
type Version struct {
	Revision   int
	Checkpoint string
	Hash       string
}

// Download writes one of an item's files to w and returns its hash. It resumes a
// broken transfer. Unless it returns nil, what w received is not to be trusted.
func (c *Client) Download(ctx context.Context, partNumber string, v Version, w io.Writer) (string, error) {
	return c.download(ctx, partNumber, v, w, sha256.New(), 0)
}

// ResumeDownload completes a download of the file with the given hash. It reads
// what partial holds so far, and writes the rest after it.
func (c *Client) ResumeDownload(ctx context.Context, partNumber, hash string, partial io.ReadWriter) error {
	sum := sha256.New()
	have, err := io.Copy(sum, partial)
	if err != nil || hex.EncodeToString(sum.Sum(nil)) == hash {
		return err
	}
	_, err = c.download(ctx, partNumber, Version{Hash: hash}, partial, sum, have)
	if e, ok := errors.AsType[*Error](err); ok && e.Status == http.StatusRequestedRangeNotSatisfiable {
		return fmt.Errorf("%s: %w", partNumber, ErrDamaged)
	}
	return err
}

// ErrDamaged means that downloaded bytes do not have the hash that they should.
var ErrDamaged = errors.New("the download is damaged")

func (c *Client) download(ctx context.Context, partNumber string, v Version, w io.Writer, sum hashing.Hash, have int64) (hash string, _ error) {
	err := c.retry(ctx, func() error {
		r := get(pathf("/api/items/%s/file", partNumber)).with("checkpoint", v.Checkpoint).with("hash", v.Hash)
		if v.Revision != 0 {
			r.with("revision", strconv.Itoa(v.Revision))
		}
		if have > 0 {
			r.header.Set("Range", fmt.Sprintf("bytes=%d-", have))
		}
		resp, err := c.open(ctx, r)
		if err != nil {
			return err
		}
		defer resp.Body.Close()
		body := networkReader{resp.Body}
		if resp.StatusCode != http.StatusPartialContent { // a proxy may drop the Range
			if _, err := io.CopyN(io.Discard, body, have); err != nil {
				return err
			}
		}
		// The head may move; the rest of the transfer must be of this same file.
		hash = cmp.Or(strings.ToLower(v.Hash), strings.Trim(strings.TrimPrefix(resp.Header.Get("ETag"), "W/"), `"`))
		v = Version{Hash: hash}
		n, err := io.CopyBuffer(io.MultiWriter(w, sum), body, make([]byte, 256<<10))
		have += n
		return err
	})
	if got := hex.EncodeToString(sum.Sum(nil)); err == nil && got != hash {
		err = fmt.Errorf("%s: %w: its SHA-256 is %s, not %s", partNumber, ErrDamaged, got, hash)
	}
	return hash, err
}

// networkReader marks its reader's failures as the network's.
type networkReader struct{ io.Reader }

func (r networkReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if err != nil && err != io.EOF {
		err = unreachable{err}
	}
	return n, err
}

// HasFile reports whether the caller can download an item's file with the given hash.
func (c *Client) HasFile(ctx context.Context, partNumber, hash string) (bool, error) {
	r := get(pathf("/api/items/%s/file", partNumber)).with("hash", hash)
	r.header.Set("If-None-Match", `"`+hash+`"`)
	err := c.retry(ctx, func() error {
		resp, err := c.open(ctx, r)
		if err != nil {
			return err
		}
		return resp.Body.Close()
	})
	if e, ok := errors.AsType[*Error](err); ok && (e.Status == http.StatusNotModified || e.Code == CodeNotFound) {
		return e.Status == http.StatusNotModified, nil
	}
	return err == nil, err
}
