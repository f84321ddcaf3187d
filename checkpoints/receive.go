package checkpoints

import (
	"bufio"
	"cmp"
	"context"
	"io"
	"mime"
	"mime/multipart"
	"strings"

	"github.com/interlock-cad/interlock/dag"
	"github.com/interlock-cad/interlock/internal/freecad/merge"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/internal/text"
)

// Meta is what a checkpoint and a revision both say about their file.
type Meta struct {
	FileHash string     `json:"file_hash,omitempty" doc:"SHA-256 in hex. Required unless the file comes along."`
	FileSize *int64     `json:"file_size,omitempty" minimum:"0"`
	Filename string     `json:"filename,omitempty" maxLength:"1000" doc:"A relative path. By default, the head's."`
	BaseHash string     `json:"base_hash,omitempty" doc:"The file that this one was edited from."`
	First    bool       `json:"first,omitempty" doc:"The file has no base, since the item had none. If another has come meanwhile, this one is kept, with stale_base."`
	DAG      *dag.Graph `json:"dag,omitempty"`

	AllowNewerRelease bool `json:"allow_newer_release,omitempty" doc:"Move the head even to a file of a newer FreeCAD than the item's project names."`
	RefuseOldCopy     bool `json:"refuse_old_copy,omitempty" doc:"Answer old_copy in place of a warning, if the file is an earlier one of the item and would undo more than the caller's own last work."`
}

// normalize checks the fields and puts them in the form that is stored.
func (m *Meta) normalize() (err error) {
	if m.FileHash, err = blobs.ParseHash("file_hash", m.FileHash); err != nil {
		return err
	}
	if m.BaseHash, err = blobs.ParseHash("base_hash", m.BaseHash); err != nil {
		return err
	}
	if m.Filename, err = items.CleanFilename(m.Filename); err != nil || m.DAG == nil {
		return err
	}
	return m.DAG.Check("dag.")
}

// describes refuses bytes other than those that m announces.
func (m *Meta) describes(b blobs.Blob) error {
	if m.FileSize != nil && *m.FileSize != b.Size {
		return problem.Invalid("file_size", "is %d, but the file has %d bytes", *m.FileSize, b.Size)
	}
	if m.FileHash != "" && m.FileHash != b.Hash {
		return problem.Invalid("file_hash", "is %s, but the file's SHA-256 is %s", m.FileHash, b.Hash)
	}
	return nil
}

// received is a push whose bytes are durable.
type received struct {
	*Meta
	item     items.Ref
	blob     blobs.Blob
	partName string          // the file name of the multipart form, if any
	release  *projectRelease // stands for that of the item's projects, if it has yet to be made

	context, sessionID string
	recomputed         bool          // it claims to be the head, recomputed
	goesBack           bool          // it undoes work on purpose, and is not made from the head
	restored           string        // the earlier file that a revert goes back to
	relinked           bool          // it is the head with its links rewritten, for a move
	status, comment    string        // of a revision
	choose             merge.Chooser // set when a kept push is tried again,
	whole              merge.Side    // that stands, if the two cannot be merged
	seenHead           string        // with the head that the choices were made against
}

// receive checks a push in either form and stores its bytes. A multipart push's
// JSON is decoded into body, of which meta is a part. Nothing is stored unless
// all of it is sound.
func (s *Service) receive(ctx context.Context, c *api.Call, partNumber string, body any, meta *Meta) (a received, err error) {
	a.Meta = meta
	if a.item, err = items.FindWritable(ctx, s.db, c.Caller, partNumber); err != nil {
		return a, err
	}
	var form upload
	defer form.discard()
	if c.Sent(multipartType) {
		if err := form.read(c, s.cfg.Vault, body); err != nil {
			return a, err
		}
	}
	if err := meta.normalize(); err != nil {
		return a, err
	}
	if form.file == nil {
		a.blob, err = s.named(ctx, c, meta)
		return a, err
	}

	a.blob, a.partName = form.file.Blob, form.filename
	if err := meta.describes(a.blob); err != nil {
		return a, err
	}
	meta.FileHash, meta.FileSize = a.blob.Hash, nil // so that the idempotency key covers the bytes, in either form
	if err := c.Recall(ctx); err != nil {
		return a, err
	}
	return a, s.cfg.Vault.Keep(ctx, c.ID, form.file)
}

// named finds the bytes of a push that brings none.
func (s *Service) named(ctx context.Context, c *api.Call, meta *Meta) (blobs.Blob, error) {
	if meta.FileHash == "" {
		return blobs.Blob{}, problem.Invalid("file_hash", "is required when the push has no file part")
	}
	announced := *meta
	meta.FileSize = nil
	if err := c.Recall(ctx); err != nil {
		return blobs.Blob{}, err
	}
	blob, err := blobs.Find(ctx, s.db, c.ID, c.Principals, meta.FileHash)
	if err != nil {
		return blob, err
	}
	if blob.Hash == "" {
		return blob, errBlobMissing(meta.FileHash)
	}
	return blob, announced.describes(blob)
}

func errBlobMissing(hash string) error {
	return problem.Conflict(problem.CodeBlobMissing, "you have not uploaded these bytes; PUT them to /api/blobs/%s, then push again", hash)
}

// upload is a multipart push. Its two parts may come in either order.
type upload struct {
	hasMeta  bool
	file     *blobs.Spooled
	filename string
}

func (u *upload) discard() {
	if u.file != nil {
		u.file.Discard()
	}
}

func formOf(c *api.Call) *multipart.Reader {
	_, params, _ := mime.ParseMediaType(c.Request().Header.Get("Content-Type"))
	return multipart.NewReader(bufio.NewReaderSize(c.Body(), 128<<10), params["boundary"])
}

func errBrokenForm(cause error) error {
	return problem.Malformed("the form is broken or was cut short (%v); send it again", cause)
}

func (u *upload) read(c *api.Call, vault *blobs.Vault, body any) error {
	form := formOf(c)
	for {
		part, err := form.NextPart()
		switch {
		case err == io.EOF && u.hasMeta: //nolint:errorlint // a wrapped EOF is a form cut short
			return nil
		case err == io.EOF: //nolint:errorlint // as above
			return problem.Malformed("the form has no part named meta")
		case err != nil:
			return errBrokenForm(err)
		case part.FormName() == "meta" && !u.hasMeta:
			var data []byte
			if data, err = c.ReadJSON(part); err == nil {
				u.hasMeta, err = true, c.Decode(data, body)
			}
		case part.FormName() == "file" && u.file == nil:
			u.filename = part.FileName()
			u.file, err = vault.Spool(part)
		default:
			return problem.Malformed("the form has an extra part %.80q; a push is one meta and one file", part.FormName())
		}
		if err != nil {
			return err
		}
	}
}

// filename returns the name under which the file is kept.
func (a received) filename(head items.File) string {
	fromPart, err := items.CleanFilename(a.partName)
	if err != nil || text.Check(fromPart, false) != nil || len(fromPart) > 255 {
		fromPart = ""
	}
	return cmp.Or(a.Filename, head.Filename, fromPart, strings.NewReplacer("/", "_", `\`, "_", ":", "_").Replace(a.item.PartNumber))
}
