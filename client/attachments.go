package client

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"mime"
	"net/http"
)

// PutAttachment implements RecordStore. It is tried again only if content can seek.
func (c *Client) PutAttachment(ctx context.Context, a Attachment, content io.Reader) (string, error) {
	r := newRequest(http.MethodPost, "/attachments", nil)
	if r.header.Set("Content-Type", a.MimeType); a.Filename != "" {
		r.header.Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": a.Filename}))
	}
	r.body, r.repeatable = rewinding(content), true
	out, err := call[struct{ FileID string }](ctx, c, r)
	return out.FileID, err
}

// rewinding returns a request body that starts again for each try, if it can.
func rewinding(content io.Reader) func() (io.Reader, int64, error) {
	var used bool
	var start int64
	return func() (_ io.Reader, _ int64, err error) {
		seeker, canSeek := content.(io.Seeker)
		switch {
		case used && !canSeek:
			err = errors.New("the upload was broken off, and its content cannot be read again")
		case used:
			_, err = seeker.Seek(start, io.SeekStart)
		case canSeek:
			start, _ = seeker.Seek(0, io.SeekCurrent)
		}
		used = true
		return io.NopCloser(content), -1, err
	}
}

// OpenAttachment implements RecordStore.
func (c *Client) OpenAttachment(ctx context.Context, fileID string) (a Attachment, content io.ReadCloser, err error) {
	err = c.retry(ctx, func() error {
		resp, err := c.open(ctx, get(pathf("/attachments/%s", fileID))) //nolint:bodyclose // the caller does
		if err == nil {
			_, params, _ := mime.ParseMediaType(resp.Header.Get("Content-Disposition"))
			a, content = Attachment{resp.Header.Get("Content-Type"), params["filename"]}, resp.Body
		}
		return err
	})
	return a, content, err
}

// DeleteAttachment implements RecordStore.
func (c *Client) DeleteAttachment(ctx context.Context, fileID string) error {
	return c.do(ctx, newRequest(http.MethodDelete, pathf("/attachments/%s", fileID), nil))
}

type hydration struct{}

// WithHydration has reads made with the returned context replace each blob
// reference with the string or data URL that it stands for.
func WithHydration(ctx context.Context) context.Context {
	return context.WithValue(ctx, hydration{}, true)
}

func (r *request) hydrated(ctx context.Context) *request {
	if ctx.Value(hydration{}) != nil {
		r.with("hydrate", "true")
	}
	return r
}

// OffloadDataURLs moves the inline data URLs of all records and key-value data out
// to blobs, and returns the number of values changed. It needs an admin.
func (c *Client) OffloadDataURLs(ctx context.Context) (changed int, err error) {
	for _, path := range []string{"/records/offload", "/api/kv-offload"} {
		r := newRequest(http.MethodPost, path, nil)
		r.repeatable = true
		for page, err := range c.pages(ctx, r) {
			var n int
			if err := cmp.Or(err, json.Unmarshal(page["changed"], &n)); err != nil {
				return changed, err
			}
			changed += n
		}
	}
	return changed, nil
}

// Setting reads a document that admins set: "payload-limits" or "destinations".
func (c *Client) Setting(ctx context.Context, name string) (json.RawMessage, error) {
	return call[json.RawMessage](ctx, c, get(pathf("/api/%s", name)))
}

// SetSetting replaces such a document. It needs an admin.
func (c *Client) SetSetting(ctx context.Context, name string, value json.RawMessage) error {
	return c.do(ctx, newRequest(http.MethodPut, pathf("/api/%s", name), value))
}
