// Package s3 connects to servers that speak the S3 protocol.
package s3

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
)

// Config names a bucket.
type Config struct {
	Endpoint  string // a URL, or a host[:port] reached over TLS
	Bucket    string
	AccessKey string
	SecretKey string
	Region    string
}

// Dial returns a client for the server, with the keys in cfg or none. It sends nothing yet.
func Dial(cfg Config) (*minio.Client, error) {
	endpoint, err := parseEndpoint(cfg.Endpoint)
	if err != nil {
		return nil, err
	}
	return newClient(endpoint, cfg.Region, credentials.NewStaticV4(cfg.AccessKey, cfg.SecretKey, ""))
}

func parseEndpoint(address string) (*url.URL, error) {
	if !strings.Contains(address, "://") {
		address = "https://" + address
	}
	endpoint, err := url.Parse(address)
	if err != nil || endpoint.Scheme != "http" && endpoint.Scheme != "https" || strings.Trim(endpoint.Path, "/") != "" {
		return nil, fmt.Errorf("the S3 endpoint %q is not of the form http(s)://host[:port]", address)
	}
	return endpoint, nil
}

func newClient(endpoint *url.URL, region string, keys *credentials.Credentials) (*minio.Client, error) {
	client, err := minio.New(endpoint.Host, &minio.Options{
		Creds:      keys,
		Secure:     endpoint.Scheme == "https",
		Region:     region,
		MaxRetries: 3, // a client is waiting; it is better told 503
	})
	if err != nil {
		return nil, fmt.Errorf("S3 endpoint: %w", err)
	}
	return client, nil
}
