// Package config holds the server's settings: defaults, overridden by a YAML
// file, overridden by the environment. The command applies its flags last.
package config

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"
	"time"
	_ "time/tzdata" // for a machine or a container that has no zone files
)

// Config is every setting. A field's tags give its YAML key, from which the name
// of its environment variable follows, and the values that it may take.
type Config struct {
	Addr        string `yaml:"addr"`
	Data        string `yaml:"data"`
	DatabaseURL string `yaml:"database_url"`
	AdminToken  string `yaml:"admin_token"`
	PublicURL   string `yaml:"public_url"`
	BehindProxy bool   `yaml:"behind_proxy"` // the last address in X-Forwarded-For is the client's
	Timezone    string `yaml:"timezone"`     // the record store's, as its clients are told
	CORSOrigins string `yaml:"cors_origins"`

	TLS       TLS       `yaml:"tls"`
	SignIn    SignIn    `yaml:"sign_in"`
	OIDC      OIDC      `yaml:"oidc"`
	S3        S3        `yaml:"s3"`
	Log       Log       `yaml:"log"`
	Limits    Limits    `yaml:"limits"`
	Retention Retention `yaml:"retention"`
	Modules   struct {
		Subscriptions Subscriptions `yaml:"subscriptions"`
	} `yaml:"modules"`
}

// Origins returns the origins in CORSOrigins, which spaces or commas separate.
func (c Config) Origins() []string {
	return strings.Fields(strings.ReplaceAll(c.CORSOrigins, ",", " "))
}

// TLS names the PEM files of a certificate. Without them the server speaks plain HTTP.
type TLS struct {
	Cert string `yaml:"cert"`
	Key  string `yaml:"key"`
}

// SignIn sets how people get into the console.
type SignIn struct {
	Passwords bool  `yaml:"passwords"`
	Session   Hours `yaml:"session_hours" min:"0.00001" max:"9000"`
}

// OIDC names an OpenID Connect provider, and the group that gives each role.
type OIDC struct {
	Issuer       string `yaml:"issuer"`
	ClientID     string `yaml:"client_id"`
	ClientSecret string `yaml:"client_secret"`
	Scopes       string `yaml:"scopes"`
	GroupsClaim  string `yaml:"groups_claim"`
	AdminGroup   string `yaml:"admin_group"`
	EditorGroup  string `yaml:"editor_group"`
	ViewerGroup  string `yaml:"viewer_group"`  // as with the others, * is everyone
	HostedDomain string `yaml:"hosted_domain"` // the Google Workspace domains that may sign in, separated by spaces or commas
	KeepRoles    bool   `yaml:"keep_roles"`    // groups give only a new account's role
}

// S3 names the bucket for blobs. Without an endpoint they go to disk.
type S3 struct {
	Endpoint  string `yaml:"endpoint"`
	Bucket    string `yaml:"bucket"`
	AccessKey string `yaml:"access_key"`
	SecretKey string `yaml:"secret_key"`
	Region    string `yaml:"region"`
}

// Log shapes the log on standard error.
type Log struct {
	Level  string `yaml:"level" oneof:"debug info warn error"`
	Format string `yaml:"format" oneof:"text json"`
}

// Limits bound what clients may ask of one node.
type Limits struct {
	Memory             int64   `yaml:"memory" min:"16777216" max:"1e13"` // bytes, for all requests together
	MaxFileBytes       int64   `yaml:"max_file_bytes" min:"1" max:"5e12"`
	MaxAttachmentBytes int64   `yaml:"max_attachment_bytes" min:"1" max:"5e12" alias:"MAX_ATTACHMENT_BYTES"`
	MaxConnections     int     `yaml:"max_connections" min:"1" max:"1e7"`
	MaxRequests        int     `yaml:"max_requests" min:"1" max:"1e7"`
	MaxStreams         int     `yaml:"max_streams" min:"1" max:"1e7"`
	RequestsPerSecond  float64 `yaml:"requests_per_second" min:"0" max:"1e9"` // for each token; 0 is no limit
}

// Retention says how long things outlive their use.
type Retention struct {
	Events          Hours `yaml:"events_hours" min:"0.00001" max:"1e6"`
	IdempotencyKeys Hours `yaml:"idempotency_keys_hours" min:"0.00001" max:"1e6"`
	OrphanBlobs     Hours `yaml:"orphan_blobs_hours" min:"0.00001" max:"1e6"`
}

// Subscriptions configures locks, checkpoints, subscriptions and sync.
type Subscriptions struct {
	Enabled              bool    `yaml:"enabled"`
	MaxPerUser           int     `yaml:"max_subscriptions_per_user" min:"1" max:"1e6"`
	SyncBatchSize        int     `yaml:"sync_batch_size" min:"1" max:"10000"`
	DebounceMS           int     `yaml:"event_debounce_ms" min:"0" max:"3600000"`
	CheckpointTTL        Hours   `yaml:"checkpoint_ttl_hours" min:"0.00001" max:"1e6"`
	CheckpointMaxPerItem int     `yaml:"checkpoint_max_per_item" min:"1" max:"1e6"`
	SessionTimeout       Minutes `yaml:"session_timeout_minutes" min:"0.001" max:"1e6"`
	FirstClaim           Minutes `yaml:"handoff_claim_minutes" min:"0" max:"60"`
	RequireBase          bool    `yaml:"require_base"`
}

// Debounce returns DebounceMS as a duration.
func (s Subscriptions) Debounce() time.Duration {
	return time.Duration(s.DebounceMS) * time.Millisecond
}

// Hours is a length of time; fractions are allowed.
type Hours float64

// Duration converts h.
func (h Hours) Duration() time.Duration { return time.Duration(float64(h) * float64(time.Hour)) }

// Minutes is a length of time; fractions are allowed.
type Minutes float64

// Duration converts m.
func (m Minutes) Duration() time.Duration { return time.Duration(float64(m) * float64(time.Minute)) }

// Default returns the settings of a server that is given none.
func Default() Config {
	c := Config{
		Addr:     "127.0.0.1:8080",
		Data:     "data",
		Timezone: "UTC",
		SignIn:   SignIn{Passwords: true, Session: 7 * 24},
		OIDC:     OIDC{Scopes: "openid profile email", GroupsClaim: "groups"},
		Log:      Log{Level: "info", Format: "text"},
		Limits:   Limits{Memory: 512 << 20, MaxFileBytes: 2 << 30, MaxAttachmentBytes: 50 << 20, MaxConnections: 30_000, MaxRequests: 2000, MaxStreams: 20_000, RequestsPerSecond: 5000},
		// Keys outlive the week that a workstation may spend offline with a push queued.
		Retention: Retention{Events: 30 * 24, IdempotencyKeys: 8 * 24, OrphanBlobs: 24},
	}
	c.Modules.Subscriptions = Subscriptions{
		Enabled: true, MaxPerUser: 500, SyncBatchSize: 50, DebounceMS: 2000,
		CheckpointTTL: 168, CheckpointMaxPerItem: 5, SessionTimeout: 15, FirstClaim: 0.5,
	}
	return c
}

// Load returns the defaults, overridden by the file at path, if one is named,
// and then by getenv.
func Load(path string, getenv func(string) string) (Config, error) {
	c := Default()
	all := settings(&c)
	if path != "" {
		file, err := os.ReadFile(path)
		if err != nil {
			return c, err
		}
		if err := all.readYAML(file); err != nil {
			return c, fmt.Errorf("%s: %w", path, err)
		}
	}
	if err := all.readEnv(getenv); err != nil {
		return c, err
	}
	return c, c.check()
}

// check applies the rules that concern more than a setting's type and range.
func (c Config) check() error {
	if s := c.S3; (s.Endpoint == "") != (s.Bucket == "") {
		return errors.New("s3.endpoint and s3.bucket (INTERLOCK_S3_ENDPOINT, INTERLOCK_S3_BUCKET) must be set together")
	}
	switch o := c.OIDC; {
	case (o.Issuer == "") != (o.ClientID == ""):
		return errors.New("oidc.issuer and oidc.client_id must be set together")
	case o.Issuer != "" && o.AdminGroup+o.EditorGroup+o.ViewerGroup == "":
		return errors.New("oidc: nobody could sign in; set admin_group, editor_group or viewer_group")
	case strings.ContainsAny(o.HostedDomain, "@/:*") || o.HostedDomain != "" && !strings.Contains(o.HostedDomain, "."):
		return fmt.Errorf("oidc.hosted_domain: %q is not a domain, such as example.com", o.HostedDomain)
	case o.Issuer == "" && !c.SignIn.Passwords:
		return errors.New("sign_in.passwords: nobody could sign in; set oidc too")
	}
	if _, err := time.LoadLocation(c.Timezone); err != nil || c.Timezone == "" || c.Timezone == "Local" {
		return fmt.Errorf("timezone: %q is not the name of a time zone, such as Europe/Berlin or UTC", c.Timezone)
	}
	for _, origin := range c.Origins() {
		if origin == "*" {
			continue
		}
		u, err := url.Parse(origin)
		if err != nil || u.Host == "" || strings.Contains(u.Host, "*") || !strings.EqualFold(origin, u.Scheme+"://"+u.Host) ||
			u.Port() != "" && u.Port() == map[string]string{"http": "80", "https": "443"}[u.Scheme] {
			return fmt.Errorf("cors_origins: %q is not * or an origin as browsers send it: scheme://host[:port], with no path or default port", origin)
		}
	}
	if c.PublicURL != "" {
		u, err := url.Parse(c.PublicURL)
		if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" || u.RawQuery != "" || u.String() != c.PublicURL {
			return fmt.Errorf("public_url: %q is not of the form http(s)://host[:port][/path]", c.PublicURL)
		}
	}
	return nil
}
