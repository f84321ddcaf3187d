package testkit

import (
	"net/http/httptest"
	"os"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"

	"github.com/interlock-cad/interlock/internal/server/config"
)

// S3 starts a server that speaks the S3 protocol, and returns it with settings for it.
func S3(t testing.TB) (*httptest.Server, config.S3) {
	t.Helper()
	s := httptest.NewServer(gofakes3.New(s3mem.New()).Server())
	t.Cleanup(s.Close)
	return s, config.S3{Endpoint: s.URL, Bucket: "interlock", AccessKey: "key", SecretKey: "secret", Region: "us-east-1"}
}

// RealS3 returns the settings of the server that INTERLOCK_S3_ENDPOINT names, if it is set.
func RealS3() config.S3 {
	cfg, _ := config.Load("", os.Getenv)
	return cfg.S3
}
