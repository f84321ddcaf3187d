package client

import (
	"archive/tar"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"net/http"
	"slices"
)

// DownloadMany fetches up to 1,000 files in one request, and calls take with the index and content of each.
// Reading ends with [ErrDamaged] if the bytes are not those asked for. A file that the server cannot send
// is passed over, and nothing is retried: use [Client.Download] for what is left.
func (c *Client) DownloadMany(ctx context.Context, files []Entry, take func(i int, content io.Reader) error) error {
	type wanted struct {
		PartNumber string `json:"part_number"`
		Hash       string `json:"file_hash"`
	}
	list := make([]wanted, len(files))
	for i, f := range files {
		list[i] = wanted{f.PartNumber, f.Hash}
	}
	resp, err := c.open(ctx, newRequest(http.MethodPost, "/api/files/download", map[string]any{"files": list}))
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	archive := tar.NewReader(networkReader{resp.Body})
	for next := 0; ; next++ {
		entry, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		skipped := slices.IndexFunc(list[next:], func(w wanted) bool { return w.Hash == entry.Name })
		if skipped < 0 {
			return c.notInterlock(fmt.Sprintf("it sent a file %.80q", entry.Name))
		}
		next += skipped
		if err := take(next, &verifier{archive, sha256.New(), entry.Name}); err != nil {
			return err
		}
	}
}

// verifier ends with an error unless what was read has the wanted hash.
type verifier struct {
	from io.Reader
	sum  hash.Hash
	want string
}

func (v *verifier) Read(p []byte) (int, error) {
	n, err := v.from.Read(p)
	if v.sum.Write(p[:n]); errors.Is(err, io.EOF) && hex.EncodeToString(v.sum.Sum(nil)) != v.want {
		err = ErrDamaged
	}
	return n, err
}
