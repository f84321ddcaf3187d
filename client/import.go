package client

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
)

// Scope says among which items a path names a file.
type Scope struct {
	Project string   `json:"project,omitempty"` // by default, the items that are in no project
	Except  []string `json:"except,omitempty"`  // part numbers that the caller knows as other files
}

// ItemAt returns the item whose file has a path, whatever its part number. If there is none it makes
// one, which awaits that file: push it with [Push.First]. All who ask at once get the same item.
func (c *Client) ItemAt(ctx context.Context, scope Scope, filename string) (Item, error) {
	return c.ItemForFile(ctx, scope, filename, "")
}

// ItemForFile is ItemAt for a file with a known hash. It fails with [CodeOldCopy], and makes no item,
// if that is a file of an item which has been moved or retired from the path.
func (c *Client) ItemForFile(ctx context.Context, scope Scope, filename, hash string) (Item, error) {
	r := newRequest(http.MethodPost, "/api/paths", struct {
		Scope
		Filename string `json:"filename"`
		Hash     string `json:"file_hash,omitempty"`
	}{scope, filename, hash})
	r.repeatable = true
	return call[Item](ctx, c, r)
}

// Import is up to 1,000 small files that are each to become an item with a first revision.
type Import struct {
	Scope
	Files   []NewFile `json:"-"`
	Comment string    `json:"comment,omitempty"`
	Status  string    `json:"status,omitempty"`

	// PartsFirst declines a file that links to a path at which the project has no file yet.
	PartsFirst bool `json:"parts_first,omitempty"`
}

// NewFile is a file of an [Import].
type NewFile struct {
	Filename string // a relative path
	Content  []byte
}

// The results of importing a file.
const (
	ImportCreated  = "created"
	ImportPresent  = "present"  // it already is the head of the item at its path
	ImportDeclined = "declined" // it needs [Client.ItemAt] and [Client.Commit]
)

// ImportedFile is what became of one file of an [Import].
type ImportedFile struct {
	Result     string   `json:"result"`
	PartNumber string   `json:"part_number"`
	ItemID     string   `json:"item_id"` // if it was created
	Hash       string   `json:"file_hash"`
	Reason     string   `json:"reason"` // why it was declined
	Warnings   []string `json:"warnings"`
}

// Import sends files in one request, and returns their results in order. Sent again, it makes no second item.
func (c *Client) Import(ctx context.Context, in Import) ([]ImportedFile, error) {
	type listed struct {
		Filename string `json:"filename"`
		Hash     string `json:"file_hash"`
	}
	files := make([]listed, len(in.Files))
	for i, f := range in.Files {
		sum := sha256.Sum256(f.Content)
		files[i] = listed{f.Filename, hex.EncodeToString(sum[:])}
	}
	meta, err := json.Marshal(struct {
		Import
		Files []listed `json:"files"`
	}{in, files})
	if err != nil {
		return nil, err
	}
	r, boundary := newRequest(http.MethodPost, "/api/import", nil), rand.Text()
	form, between := [][]byte{[]byte(partHeading(boundary, "meta")), meta}, []byte("\r\n"+partHeading(boundary, "file"))
	for _, f := range in.Files {
		form = append(form, between, f.Content)
	}
	form = append(form, []byte("\r\n--"+boundary+"--\r\n"))
	r.header.Set("Content-Type", "multipart/form-data; boundary="+boundary)
	r.repeatable, r.body = true, func() (_ io.Reader, size int64, _ error) {
		for _, piece := range form {
			size += int64(len(piece))
		}
		return new(net.Buffers(slices.Clone(form))), size, nil
	}
	out, err := call[struct{ Files []ImportedFile }](ctx, c, r)
	if err != nil {
		return nil, err
	} else if len(out.Files) != len(files) {
		return nil, c.notInterlock(fmt.Sprintf("%d results for %d files", len(out.Files), len(files)))
	}
	for i := range files {
		out.Files[i].Hash = files[i].Hash
	}
	return out.Files, nil
}
