package s3

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials/ec2rolecreds"
	"github.com/aws/smithy-go/logging"
	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
)

const (
	fetchTimeout = 30 * time.Second
	renewAhead   = 4 * time.Minute // so that no request is signed with keys about to expire
	askAgain     = time.Minute     // after an instance turned out to have no role
)

// DialWithChain is Dial, but without keys in cfg it takes those of AWS's usual chain: the environment,
// a profile, a web identity, or the role of the container or the instance. With none it is anonymous.
func DialWithChain(ctx context.Context, cfg Config) (*minio.Client, error) {
	if (cfg.AccessKey == "") != (cfg.SecretKey == "") {
		return nil, errors.New("s3.access_key and s3.secret_key must be set together")
	} else if cfg.AccessKey != "" {
		return Dial(cfg)
	}
	endpoint, err := parseEndpoint(cfg.Endpoint)
	if err != nil {
		return nil, err
	}
	found, err := config.LoadDefaultConfig(ctx, config.WithDefaultRegion(cmp.Or(cfg.Region, "us-east-1")), config.WithLogger(logging.Nop{}),
		config.WithCredentialsCacheOptions(func(o *aws.CredentialsCacheOptions) { o.ExpiryWindow = renewAhead }))
	if err != nil {
		return nil, fmt.Errorf("the AWS settings: %w", err)
	}
	// The chain ends at the instance's role if nothing else is set up.
	guess := aws.IsCredentialsProvider(found.Credentials, (*ec2rolecreds.Provider)(nil))
	if guess && !mayAskInstance(endpoint.Hostname(), os.Getenv) {
		return Dial(cfg)
	}
	return newClient(endpoint, cfg.Region, credentials.New(&chain{source: found.Credentials, optional: guess}))
}

// mayAskInstance reports whether to look for an instance's role. Only Amazon's S3 knows such a role,
// so for another store the metadata service is asked only if its address is given.
func mayAskInstance(host string, getenv func(string) string) bool {
	if strings.EqualFold(getenv("AWS_EC2_METADATA_DISABLED"), "true") {
		return false
	}
	return getenv("AWS_EC2_METADATA_SERVICE_ENDPOINT") != "" ||
		slices.ContainsFunc([]string{".amazonaws.com", ".amazonaws.com.cn", ".amazonaws.eu", ".api.aws"},
			func(domain string) bool { return strings.HasSuffix(strings.ToLower(host), domain) })
}

// chain hands AWS's credentials to the S3 client, which calls it under a lock.
type chain struct {
	source   aws.CredentialsProvider
	optional bool      // the source has never answered, and may not be there
	until    time.Time // zero for keys that do not expire
}

func (c *chain) Retrieve() (credentials.Value, error) { return c.RetrieveWithCredContext(nil) }

func (c *chain) RetrieveWithCredContext(*credentials.CredContext) (credentials.Value, error) {
	ctx, cancel := context.WithTimeout(context.Background(), fetchTimeout)
	defer cancel()
	keys, err := c.source.Retrieve(ctx)
	if err != nil && c.optional {
		c.until = time.Now().Add(askAgain)
		return credentials.Value{SignerType: credentials.SignatureAnonymous}, nil
	} else if err != nil {
		return credentials.Value{}, fmt.Errorf("get AWS credentials: %w", err)
	}
	if c.optional, c.until = false, (time.Time{}); keys.CanExpire {
		c.until = keys.Expires
	}
	return credentials.Value{
		AccessKeyID: keys.AccessKeyID, SecretAccessKey: keys.SecretAccessKey, SessionToken: keys.SessionToken, SignerType: credentials.SignatureV4,
	}, nil
}

func (c *chain) IsExpired() bool { return !c.until.IsZero() && time.Now().After(c.until) }
