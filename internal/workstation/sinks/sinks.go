package sinks

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/interlock-cad/interlock/internal/destinations"
	"github.com/interlock-cad/interlock/internal/durable"
	"github.com/interlock-cad/interlock/internal/s3"
)

// sinkTimeout bounds one save to one sink.
const sinkTimeout = time.Hour

func secret(sink, name string) string {
	return os.Getenv("INTERLOCK_SINK_" + strings.ToUpper(sink) + "_" + name)
}

func put(ctx context.Context, s destinations.Sink, name string, steps []string, content *io.SectionReader) error {
	ctx, cancel := context.WithTimeout(ctx, sinkTimeout)
	defer cancel()
	switch {
	case s.Folder != "":
		// A share that is not mounted must fail, not fill the mount point.
		if _, err := os.Stat(s.Folder); err != nil {
			return err
		}
		return putFile(filepath.Join(s.Folder, filepath.Join(steps...)), content)
	case s.URL != "":
		return putHTTP(ctx, s.URL, secret(name, "TOKEN"), steps, content)
	}
	c, err := s3.Dial(s3.Config{
		Endpoint: s.S3.Endpoint, Region: s.S3.Region, AccessKey: secret(name, "ACCESS_KEY"), SecretKey: secret(name, "SECRET_KEY"),
	})
	if err == nil {
		_, err = c.PutObject(ctx, s.S3.Bucket, path.Join(s.S3.Prefix, path.Join(steps...)), content, content.Size(), minio.PutObjectOptions{})
	}
	return err
}

func putFile(path string, content io.Reader) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	return durable.Write(path, 0o644, func(w io.Writer) error {
		_, err := io.Copy(w, content)
		return err
	})
}

func putHTTP(ctx context.Context, endpoint, token string, steps []string, content *io.SectionReader) error {
	escaped := make([]string, len(steps))
	for i, step := range steps {
		escaped[i] = url.PathEscape(step)
	}
	target, err := url.JoinPath(endpoint, escaped...)
	if err != nil {
		return err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPut, target, content)
	if err != nil {
		return err
	}
	if req.ContentLength = content.Size(); token != "" {
		req.Header.Set("Authorization", "Bearer "+token)
	}
	// Following a redirect would turn the PUT into a GET, whose success would mean nothing.
	c := http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	resp, err := c.Do(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	if resp.StatusCode >= http.StatusMultipleChoices {
		return fmt.Errorf("%s answered %s", req.URL.Host, resp.Status)
	}
	return nil
}
