package localstore

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
)

// maxAttachment is what a local store will hold in memory.
const maxAttachment = 900 << 20

func (s *session) attachment(id string) (a client.Attachment, err error) {
	var found bool
	if recordrules.IsHash(id) {
		found, err = s.read(Descriptors, id, &a)
	}
	if err == nil && !found {
		err = problem.NotFound("there is no file %.80q", id)
	}
	return a, err
}

// PutAttachment implements client.RecordStore.
func (s *Store) PutAttachment(ctx context.Context, a client.Attachment, content io.Reader) (string, error) {
	data, err := io.ReadAll(io.LimitReader(content, maxAttachment+1))
	if err != nil {
		return "", err
	}
	id := fmt.Sprintf("%x", sha256.Sum256(data))
	return id, s.act(ctx, func(s *session) error {
		if len(data) > maxAttachment {
			return problem.TooLarge("a local store holds attachments of up to %d MiB", maxAttachment>>20)
		}
		if known, err := s.Get(Descriptors, id); err != nil || known != nil {
			return err
		}
		if err := s.Put(Attachments, id, data); err != nil {
			return err
		}
		a.MimeType = cmp.Or(a.MimeType, "application/octet-stream")
		return s.write(Descriptors, id, a)
	})
}

// OpenAttachment implements client.RecordStore.
func (s *Store) OpenAttachment(ctx context.Context, fileID string) (a client.Attachment, content io.ReadCloser, err error) {
	err = s.act(ctx, func(s *session) (err error) {
		if a, err = s.attachment(fileID); err != nil {
			return err
		}
		data, err := s.Get(Attachments, fileID)
		content = io.NopCloser(bytes.NewReader(data))
		return err
	})
	return a, content, err
}

// DeleteAttachment implements client.RecordStore.
func (s *Store) DeleteAttachment(ctx context.Context, fileID string) error {
	return s.act(ctx, func(s *session) error {
		if _, err := s.attachment(fileID); err != nil {
			return err
		}
		inUse, err := s.anyState(func(r recordrules.Record) bool { return slices.Contains(r.Files(), fileID) })
		if err != nil || inUse {
			return cmp.Or(err, recordrules.ErrFileInUse())
		}
		return errors.Join(s.Delete(Descriptors, fileID), s.Delete(Attachments, fileID))
	})
}
