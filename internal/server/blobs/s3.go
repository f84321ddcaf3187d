package blobs

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"path"

	"github.com/minio/minio-go/v7"

	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/s3"
)

// ErrNoBucket means that the S3 server answers, and lacks the bucket.
var ErrNoBucket = errors.New("there is no such bucket")

// S3 is a Store in a bucket of any server that speaks the S3 protocol.
type S3 struct {
	client *minio.Client
	bucket string
}

// OpenS3 connects to the bucket. If that is missing, it may create it.
func OpenS3(ctx context.Context, cfg s3.Config, create bool) (*S3, error) {
	client, err := s3.DialWithChain(ctx, cfg)
	if err != nil {
		return nil, err
	}
	s := &S3{client, cfg.Bucket}
	if err := s.Ping(ctx); err != nil && !create {
		return nil, fmt.Errorf("open the bucket %q at %s: %w", cfg.Bucket, cfg.Endpoint, err)
	} else if err != nil {
		// Another node may create it first, so the second Ping is the judge.
		makeErr := client.MakeBucket(ctx, cfg.Bucket, minio.MakeBucketOptions{Region: cfg.Region})
		if err := s.Ping(ctx); err != nil {
			return nil, fmt.Errorf("open the bucket %q at %s: %w; creating it: %w", cfg.Bucket, cfg.Endpoint, err, makeErr)
		}
	}
	return s, nil
}

const objectPrefix = "blobs/"

func objectKey(hash string) string { return objectPrefix + hash[:2] + "/" + hash }

// Put implements Store. Parts are read straight from the file, not buffered.
func (s *S3) Put(ctx context.Context, hash, file string) error {
	_, err := s.client.FPutObject(ctx, s.bucket, objectKey(hash), file, minio.PutObjectOptions{ContentType: "application/octet-stream"})
	return err
}

// Open implements Store.
func (s *S3) Open(ctx context.Context, hash string) (io.ReadSeekCloser, error) {
	object, err := s.client.GetObject(ctx, s.bucket, objectKey(hash), minio.GetObjectOptions{})
	if err != nil {
		return nil, err
	}
	if _, err := object.Stat(); err != nil { // GetObject alone sends no request
		_ = object.Close()
		if minio.ToErrorResponse(err).Code == minio.NoSuchKey {
			return nil, ErrNotStored
		}
		return nil, err
	}
	return object, nil
}

// List implements Store.
func (s *S3) List(ctx context.Context) iter.Seq2[Object, error] {
	return func(yield func(Object, error) bool) {
		for o := range s.client.ListObjectsIter(ctx, s.bucket, minio.ListObjectsOptions{Prefix: objectPrefix, Recursive: true}) {
			if o.Err != nil {
				yield(Object{}, o.Err)
				return
			}
			if hash := path.Base(o.Key); recordrules.IsHash(hash) && !yield(Object{hash, o.LastModified}, nil) {
				return
			}
		}
		if err := ctx.Err(); err != nil { // the client ends the list without a word
			yield(Object{}, err)
		}
	}
}

// ReadOwner implements Store. It takes one request, since the file may change between two.
func (s *S3) ReadOwner(ctx context.Context) ([]byte, error) {
	r, _, _, err := minio.Core{Client: s.client}.GetObject(ctx, s.bucket, ownerName, minio.GetObjectOptions{})
	if minio.ToErrorResponse(err).Code == minio.NoSuchKey {
		return nil, ErrNotStored
	} else if err != nil {
		return nil, err
	}
	defer r.Close()
	return io.ReadAll(io.LimitReader(r, maxOwnerBytes))
}

// WriteOwner implements Store.
func (s *S3) WriteOwner(ctx context.Context, content []byte) error {
	info, err := s.client.PutObject(ctx, s.bucket, ownerName, bytes.NewReader(content), int64(len(content)),
		minio.PutObjectOptions{ContentType: "application/json", SendContentMd5: true})
	if err == nil && info.VersionID != "" {
		_ = s.removeVersions(ctx, ownerName, false) // they only take room
	}
	return err
}

// Ping implements Store.
func (s *S3) Ping(ctx context.Context) error {
	exists, err := s.client.BucketExists(ctx, s.bucket)
	if err == nil && !exists {
		return ErrNoBucket
	}
	return err
}
