package client

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"hash"
	"io"
	"net/http"
	"strings"
	"sync"
	"time"
)

// Push is a file on its way to an item.
type Push struct {
	// Content is the file. It is read more than once and must not change meanwhile.
	Content io.ReaderAt `json:"-"`
	// Base, if set, is an earlier file of the item. A large FreeCAD file is then sent as
	// its difference from that, where the server still has it.
	Base io.ReaderAt `json:"-"`

	Filename string `json:"filename,omitempty"`  // a relative path; by default, the head's
	BaseHash string `json:"base_hash,omitempty"` // the file that this one was edited from
	DAG      *DAG   `json:"dag,omitempty"`

	// First says that the file has no base because the item had no file. If a colleague's
	// has come meanwhile, the push does not replace that: it is kept, with [CodeStaleBase].
	First bool `json:"first,omitempty"`

	// AllowNewerRelease lets a file of a newer FreeCAD than its [Project] names become
	// the head. Without it such a push is kept, with [CodeNewerRelease].
	AllowNewerRelease bool `json:"allow_newer_release,omitempty"`

	// RefuseOldCopy has the push refused, with [CodeOldCopy], if it is an earlier file of the item
	// and would undo more than one's own last work. Without it such a push gets a warning.
	RefuseOldCopy bool `json:"refuse_old_copy,omitempty"`

	// Recomputed says that the file is the head named by BaseHash, recomputed and not edited. If it cannot
	// simply replace that head, it is refused, and neither merged nor kept.
	Recomputed bool `json:"recomputed,omitempty"`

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
	size, err := sizeOf(p.Content)
	if err != nil {
		return Pushed{}, err
	}
	if hash, ok := c.uploadDelta(ctx, p, size); ok {
		out, err := call[Pushed](ctx, c, newRequest(http.MethodPost, path, pushMeta{p, hash, size}))
		return out.of(hash), err
	}
	var sum hash.Hash
	r, boundary := newRequest(http.MethodPost, path, nil), rand.Text()
	r.header.Set("Content-Type", "multipart/form-data; boundary="+boundary)
	r.body = func() (io.Reader, int64, error) {
		sum = sha256.New()
		return pushForm(p, boundary, size, sum)
	}
	out, err := call[Pushed](ctx, c, r)
	if err != nil {
		return out, err
	}
	return out.of(hex.EncodeToString(sum.Sum(nil))), nil
}

// of completes the answer to a push of the given file. A revision's names the new head instead.
func (p Pushed) of(hash string) Pushed {
	if p.Revision > 0 {
		p.FileHash, p.HeadHash = hash, p.FileHash
	}
	return p
}

// pushMeta is the JSON of a push.
type pushMeta struct {
	Push
	Hash string `json:"file_hash"`
	Size int64  `json:"file_size,omitempty"`
}

func partHeading(boundary, name string) string {
	return "--" + boundary + "\r\nContent-Disposition: form-data; name=" + name + "\r\n\r\n"
}

// pushForm returns a push as a form. The file goes first, so that it is hashed as it is sent.
func pushForm(p Push, boundary string, size int64, sum hash.Hash) (io.Reader, int64, error) {
	heading := func(name string) string { return partHeading(boundary, name) }
	tail := func() (string, error) {
		meta, err := json.Marshal(pushMeta{p, hex.EncodeToString(sum.Sum(nil)), size})
		return "\r\n" + heading("meta") + string(meta) + "\r\n--" + boundary + "--\r\n", err
	}
	asLong, err := tail()
	content := io.TeeReader(counted(io.NewSectionReader(p.Content, 0, size), p.OnProgress), sum)
	end := sync.OnceValue(func() io.Reader {
		text, _ := tail() // it has been encoded once
		return strings.NewReader(text)
	})
	return io.MultiReader(strings.NewReader(heading("file")), content, deferred(end)), int64(len(heading("file"))+len(asLong)) + size, err
}

// deferred is a reader that is made when it is first read.
type deferred func() io.Reader

func (d deferred) Read(p []byte) (int, error) { return d().Read(p) }

// sizeOf finds where content ends, by halving.
func sizeOf(content io.ReaderAt) (size int64, err error) {
	for step := int64(1) << 42; step > 0; step >>= 1 {
		if n, err := content.ReadAt(make([]byte, 1), size+step-1); n == 1 {
			size += step
		} else if !errors.Is(err, io.EOF) {
			return 0, err
		}
	}
	return size, nil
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
