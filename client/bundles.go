package client

import (
	"archive/zip"
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"
)

const (
	manifestEntry   = "manifest.json"
	maxManifestSize = 256 << 20
)

// bundleFiles is the part of a manifest that the SDK reads.
type bundleFiles struct {
	Files []struct {
		Hash, Path string
		Size       int64
	}
}

// ExportItem writes an item with its history as a bundle: a zip whose bytes depend
// on nothing but that history.
func (c *Client) ExportItem(ctx context.Context, partNumber string, w io.Writer) error {
	return c.export(ctx, get("/api/bundle").with("item", partNumber), w)
}

// ExportProject is ExportItem for all of a project's items that the account may read.
func (c *Client) ExportProject(ctx context.Context, tag string, w io.Writer) error {
	return c.export(ctx, get("/api/bundle").with("project", tag), w)
}

func (c *Client) export(ctx context.Context, r *request, w io.Writer) error {
	manifest, err := call[json.RawMessage](ctx, c, r)
	if err != nil {
		return err
	}
	var listed bundleFiles
	var readable bytes.Buffer
	if err := errors.Join(json.Unmarshal(manifest, &listed), json.Indent(&readable, manifest, "", " ")); err != nil {
		return err
	}
	// Nothing is compressed, since another compressor would give other bytes. CAD files mostly are already.
	bundle := zip.NewWriter(w)
	add := func(name string, content io.Reader) (hash string, err error) {
		entry, err := bundle.CreateHeader(&zip.FileHeader{Name: name, Modified: time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC)})
		if err != nil {
			return "", err
		}
		sum := sha256.New()
		_, err = io.Copy(io.MultiWriter(entry, sum), content)
		return hex.EncodeToString(sum.Sum(nil)), err
	}
	if _, err := add(manifestEntry, &readable); err != nil {
		return err
	}
	for _, f := range listed.Files {
		_, content, err := c.OpenAttachment(ctx, f.Hash)
		if err != nil {
			return fmt.Errorf("%s: %w", f.Path, err)
		}
		hash, err := add(f.Path, content)
		if _ = content.Close(); err != nil || hash != f.Hash {
			return fmt.Errorf("%s: %w", f.Path, cmp.Or(err, ErrDamaged))
		}
	}
	return bundle.Close()
}

// Imported lists a bundle's items by part number.
type Imported struct {
	Imported []string `json:"imported"`
	Present  []string `json:"present"` // they were there already, with the same history
}

// ImportBundle takes in all of a bundle's items, or none. It needs an admin. An
// author who has no account gets a disabled one.
func (c *Client) ImportBundle(ctx context.Context, r io.ReaderAt, size int64) (out Imported, err error) {
	bundle, err := zip.NewReader(r, size)
	if err != nil {
		return out, fmt.Errorf("this is not a bundle, or it is cut short: %w", err)
	}
	entry, err := bundle.Open(manifestEntry)
	if err != nil {
		return out, fmt.Errorf("this is not a bundle: %w", err)
	}
	defer entry.Close()
	var listed bundleFiles
	manifest, err := io.ReadAll(io.LimitReader(entry, maxManifestSize))
	if err := cmp.Or(err, json.Unmarshal(manifest, &listed)); err != nil {
		return out, fmt.Errorf("the bundle's manifest is damaged, or over 256 MiB: %w", err)
	}
	for _, f := range listed.Files {
		upload := newRequest(http.MethodPut, pathf("/api/blobs/%s", f.Hash), nil)
		upload.repeatable, upload.body = true, func() (io.Reader, int64, error) {
			content, err := bundle.Open(f.Path)
			return content, cmp.Or(f.Size, -1), err
		}
		if err := c.do(ctx, upload); err != nil {
			return out, fmt.Errorf("%s: %w", f.Path, err)
		}
	}
	return call[Imported](ctx, c, newRequest(http.MethodPost, "/api/bundle", json.RawMessage(manifest)))
}
