package blobs

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/minio/minio-go/v7"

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
	client, err := s3.Dial(cfg)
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

func objectKey(hash string) string { return "blobs/" + hash[:2] + "/" + hash }

// Put implements Store. Parts are read straight from the file, not buffered.
func (s *S3) Put(ctx context.Context, hash, path string) error {
	_, err := s.client.FPutObject(ctx, s.bucket, objectKey(hash), path, minio.PutObjectOptions{ContentType: "application/octet-stream"})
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

// Delete implements Store.
func (s *S3) Delete(ctx context.Context, hash string) error {
	if err := s.client.RemoveIncompleteUpload(ctx, s.bucket, objectKey(hash)); err != nil &&
		minio.ToErrorResponse(err).Code != minio.NoSuchUpload {
		return err
	}
	return s.client.RemoveObject(ctx, s.bucket, objectKey(hash), minio.RemoveObjectOptions{})
}

// Ping implements Store.
func (s *S3) Ping(ctx context.Context) error {
	exists, err := s.client.BucketExists(ctx, s.bucket)
	if err == nil && !exists {
		return ErrNoBucket
	}
	return err
}
