package blobs

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/minio/minio-go/v7"
)

// Delete implements Store. It needs only the rights to get and delete. With more, it also frees
// the parts of unfinished uploads, and the object's versions.
func (s *S3) Delete(ctx context.Context, hash string) error {
	_, err := s.remove(ctx, objectKey(hash))
	return err
}

// remove deletes an object, and reports whether the bucket keeps its bytes as an old version.
func (s *S3) remove(ctx context.Context, key string) (kept bool, _ error) {
	if err := s.client.RemoveIncompleteUpload(ctx, s.bucket, key); err != nil && !isRefusal(err) {
		return false, err
	}
	if err := s.removeVersions(ctx, key, true); err != nil && !isRefusal(err) {
		return false, err
	}
	// Versions that may not be listed are found one by one, since deleting one uncovers the next.
	for last := ""; ; {
		info, err := s.client.StatObject(ctx, s.bucket, key, minio.StatObjectOptions{})
		if minio.ToErrorResponse(err).Code == minio.NoSuchKey {
			return false, nil
		} else if err != nil {
			return false, err
		}
		if info.VersionID != "" && info.VersionID != last {
			last = info.VersionID
			if err := s.removeVersion(ctx, key, last); err == nil {
				continue
			} else if !isRefusal(err) {
				return false, err
			}
		}
		return last != "" && last != "null", s.removeVersion(ctx, key, "")
	}
}

// removeVersions deletes an object's old versions and delete markers, and perhaps its latest.
func (s *S3) removeVersions(ctx context.Context, key string, latestToo bool) error {
	for v := range s.client.ListObjectsIter(ctx, s.bucket, minio.ListObjectsOptions{Prefix: key, Recursive: true, WithVersions: true}) {
		if v.Err != nil {
			return v.Err
		}
		if v.Key != key || v.VersionID == "" || v.IsLatest && !latestToo {
			continue
		}
		if err := s.removeVersion(ctx, key, v.VersionID); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (s *S3) removeVersion(ctx context.Context, key, version string) error {
	return s.client.RemoveObject(ctx, s.bucket, key, minio.RemoveObjectOptions{VersionID: version})
}

// isRefusal reports whether the server lacks a feature, or does not let this key use it.
func isRefusal(err error) bool {
	switch minio.ToErrorResponse(err).StatusCode {
	case http.StatusBadRequest, http.StatusForbidden, http.StatusNotFound, http.StatusMethodNotAllowed, http.StatusNotImplemented:
		return true
	}
	return false
}

// ErrVersionsKept means that deleting from the bucket frees no room.
var ErrVersionsKept = errors.New("the bucket keeps old versions, and the key may not delete them")

// probeHash is a hash that no content has.
var probeHash = strings.Repeat("0", 64)

// Probe stores an object of its own, and deletes it as the sweeper would. It may return ErrVersionsKept.
func (s *S3) Probe(ctx context.Context) error {
	key := objectKey(probeHash)
	if _, err := s.client.PutObject(ctx, s.bucket, key, strings.NewReader("probe"), 5, minio.PutObjectOptions{}); err != nil {
		return err
	}
	kept, err := s.remove(ctx, key)
	if err == nil && kept {
		return ErrVersionsKept
	}
	return err
}
