package client

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"math"
	"mime/multipart"
	"net/http"
	"time"
)

// Push is a file on its way to an item.
type Push struct {
	// Content is the file. It is read more than once and must not change meanwhile.
	Content io.ReaderAt `json:"-"`

	Filename string `json:"filename,omitempty"`  // a relative path; by default, the head's
	BaseHash string `json:"base_hash,omitempty"` // the file that this one was edited from
	DAG      *DAG   `json:"dag,omitempty"`

	// OnProgress, if set, is told how much of the content has been sent.
	OnProgress func(sent, total int64) `json:"-"`

	// For a checkpoint.
	Context   string `json:"context,omitempty"` // manual, sketch_close, body_close, assembly_close or autosave
	SessionID string `json:"session_id,omitempty"`

	// For a revision.
	Comment string `json:"comment,omitempty"`
	Status  string `json:"status,omitempty"`
}

// Pushed is the outcome of an accepted push.
type Pushed struct {
	FileHash string `json:"file_hash"` // of the file that was sent: the base of the next push from it
	HeadHash string `json:"head_hash"`
	Merged   bool   `json:"merged"`

	NeedsRecompute bool     `json:"needs_recompute"` // the head does
	Warnings       []string `json:"warnings"`

	// For a checkpoint.
	CheckpointID        string `json:"checkpoint_id,omitempty"`
	SubscribersNotified int    `json:"subscribers_notified"`
	DAGSynced           bool   `json:"dag_synced"`
	SessionReleased     bool   `json:"session_released"`

	// For a revision.
	Revision int    `json:"revision,omitempty"`
	Status   string `json:"status,omitempty"`
}

// Checkpoint is a stored push.
type Checkpoint struct {
	ID        string    `json:"id"`
	User      string    `json:"user"`
	Context   string    `json:"context"`
	Hash      string    `json:"file_hash"`
	Size      int64     `json:"file_size"`
	Filename  string    `json:"filename"`
	BaseHash  string    `json:"base_hash"`
	HeadHash  string    `json:"head_hash"` // the head that it produced, if any
	Refusal   string    `json:"refusal"`   // why it could not move the head
	Pinned    bool      `json:"pinned"`
	CreatedAt time.Time `json:"created_at"`
}

// Checkpoint pushes work in progress. A push that cannot move the head is still
// kept: its [*Error] has a CheckpointID.
func (c *Client) Checkpoint(ctx context.Context, partNumber string, p Push) (Pushed, error) {
	return c.push(ctx, pathf("/api/items/%s/checkpoint", partNumber), p)
}

// Commit pushes a file as a new revision. It may be refused as a checkpoint may.
func (c *Client) Commit(ctx context.Context, partNumber string, p Push) (Pushed, error) {
	return c.push(ctx, pathf("/api/items/%s/revisions", partNumber), p)
}

// Checkpoints lists an item's checkpoints, newest first.
func (c *Client) Checkpoints(ctx context.Context, partNumber string) ([]Checkpoint, error) {
	return list[Checkpoint](ctx, c, get(pathf("/api/items/%s/checkpoints", partNumber)), "checkpoints")
}

// LatestCheckpoint returns the newest checkpoint that subscribers were told of.
func (c *Client) LatestCheckpoint(ctx context.Context, partNumber string) (Checkpoint, error) {
	return call[Checkpoint](ctx, c, get(pathf("/api/items/%s/checkpoint/latest", partNumber)))
}

// DeleteCheckpoint deletes one's own checkpoint.
func (c *Client) DeleteCheckpoint(ctx context.Context, partNumber, id string) error {
	return c.do(ctx, newRequest(http.MethodDelete, pathf("/api/items/%s/checkpoints/%s", partNumber, id), nil))
}

func (c *Client) push(ctx context.Context, path string, p Push) (Pushed, error) {
	if p.Content == nil {
		return Pushed{}, errors.New("the push has no Content")
	}
	sum := sha256.New()
	size, err := io.Copy(sum, io.NewSectionReader(p.Content, 0, math.MaxInt64))
	if err != nil {
		return Pushed{}, err
	}
	hash := hex.EncodeToString(sum.Sum(nil))
	meta, err := json.Marshal(struct {
		Push
		Hash string `json:"file_hash"`
		Size int64  `json:"file_size"`
	}{p, hash, size})
	if err != nil {
		return Pushed{}, err
	}

	// The form is written around a gap, which the content fills as it streams.
	var envelope bytes.Buffer
	form := multipart.NewWriter(&envelope)
	_ = form.WriteField("meta", string(meta)) // a Buffer takes every write
	_, _ = form.CreateFormFile("file", "")
	gap := envelope.Len()
	_ = form.Close()

	r := newRequest(http.MethodPost, path, nil)
	r.header.Set("Content-Type", form.FormDataContentType())
	r.body = func() (io.Reader, int64, error) {
		before, after := bytes.NewReader(envelope.Bytes()[:gap]), bytes.NewReader(envelope.Bytes()[gap:])
		return io.MultiReader(before, counted(io.NewSectionReader(p.Content, 0, size), p.OnProgress), after), int64(envelope.Len()) + size, nil
	}
	out, err := call[Pushed](ctx, c, r)
	if out.Revision > 0 { // a revision's file is the new head
		out.FileHash, out.HeadHash = hash, out.FileHash
	}
	return out, err
}

// counted returns a reader that reports its progress through r, if anyone asks.
func counted(r *io.SectionReader, report func(sent, total int64)) io.Reader {
	if report == nil {
		return r
	}
	return io.TeeReader(r, &counter{total: r.Size(), report: report})
}

type counter struct {
	sent, total int64
	report      func(sent, total int64)
}

func (c *counter) Write(p []byte) (int, error) {
	c.sent += int64(len(p))
	c.report(c.sent, c.total)
	return len(p), nil
}
