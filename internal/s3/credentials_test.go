package s3

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// mockAWS is the store and every service of the chain. It gives out keys that name their source.
type mockAWS struct {
	url     string
	signed  atomic.Value // the last request to the bucket
	issued  atomic.Int64
	noRole  atomic.Bool
	expires time.Time
}

// startMock leaves the process no AWS settings but those that lead to the mock.
func startMock(t *testing.T, lifetime time.Duration) *mockAWS {
	t.Helper()
	m := &mockAWS{expires: time.Now().Add(lifetime).UTC()}
	server := httptest.NewServer(m)
	t.Cleanup(server.Close)
	m.url = server.URL
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
		}
	}
	t.Setenv("AWS_CONFIG_FILE", os.DevNull)
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", os.DevNull)
	t.Setenv("AWS_EC2_METADATA_SERVICE_ENDPOINT", m.url)
	t.Setenv("AWS_ENDPOINT_URL_STS", m.url)
	return m
}

func (m *mockAWS) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	const roles = "/latest/meta-data/iam/security-credentials/"
	expires := m.expires.Format(time.RFC3339)
	switch p := r.URL.Path; {
	case strings.HasPrefix(p, "/bucket"):
		m.signed.Store(r.Header.Get("Authorization") + " token=" + r.Header.Get("X-Amz-Security-Token"))
	case m.noRole.Load():
		http.NotFound(w, r)
	case p == "/latest/api/token":
		w.Header().Set("X-Aws-Ec2-Metadata-Token-Ttl-Seconds", "600")
		fmt.Fprint(w, "session")
	case p == roles:
		fmt.Fprint(w, "instance")
	case p == roles+"instance", p == "/container":
		fmt.Fprintf(w, `{"Code": "Success", "AccessKeyId": "%s%d", "SecretAccessKey": "s", "Token": "t", "Expiration": %q}`, filepath.Base(p), m.issued.Add(1), expires)
	default:
		fmt.Fprintf(w, `<%[1]sResponse><%[1]sResult><Credentials><AccessKeyId>%[1]s</AccessKeyId><SecretAccessKey>s</SecretAccessKey>
			<SessionToken>t</SessionToken><Expiration>%[2]s</Expiration></Credentials></%[1]sResult></%[1]sResponse>`, r.FormValue("Action"), expires)
	}
}

// dial returns a function that makes a request and says how it was signed, or why it failed.
func (m *mockAWS) dial(t *testing.T, key string) func() string {
	t.Helper()
	client, err := DialWithChain(t.Context(), Config{Endpoint: m.url, Region: "us-east-1", AccessKey: key, SecretKey: key})
	if err != nil {
		t.Fatal(err)
	}
	return func() string {
		if _, err := client.BucketExists(t.Context(), "bucket"); err != nil {
			return err.Error()
		}
		return m.signed.Load().(string)
	}
}

func expect(t *testing.T, got string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(got, part) {
			t.Errorf("%q lacks %q", got, part)
		}
	}
}

func TestEachSourceOfKeysBeatsThoseAfterIt(t *testing.T) {
	m := startMock(t, time.Hour)
	file := func(content string) string {
		path := filepath.Join(t.TempDir(), "file")
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	const role = "arn:aws:iam::123456789012:role/interlock"
	for _, source := range []struct {
		key, token string
		variables  []string
	}{
		{"instance1", "t", nil},
		{"container2", "t", []string{"AWS_CONTAINER_CREDENTIALS_FULL_URI", m.url + "/container"}},
		{"profile", "", []string{"AWS_SHARED_CREDENTIALS_FILE", file("[default]\naws_access_key_id=profile\naws_secret_access_key=s\n")}},
		{"AssumeRole", "t", []string{"AWS_PROFILE", "cad", "AWS_CONFIG_FILE", file("[profile cad]\nsource_profile=default\nrole_arn=" + role + "\n")}},
		{"AssumeRoleWithWebIdentity", "t", []string{"AWS_WEB_IDENTITY_TOKEN_FILE", file("jwt"), "AWS_ROLE_ARN", role}},
		{"variable", "v", []string{"AWS_ACCESS_KEY_ID", "variable", "AWS_SECRET_ACCESS_KEY", "s", "AWS_SESSION_TOKEN", "v"}},
	} {
		for i := 0; i < len(source.variables); i += 2 {
			t.Setenv(source.variables[i], source.variables[i+1])
		}
		request := m.dial(t, "")
		expect(t, request(), "Credential="+source.key+"/", "token="+source.token)
		expect(t, request(), "Credential="+source.key+"/")
	}
	expect(t, m.dial(t, "setting")(), "Credential=setting/")
}

func TestARolesKeysAreRenewedAheadOfTime(t *testing.T) {
	m := startMock(t, renewAhead/2)
	t.Setenv("AWS_CONTAINER_CREDENTIALS_FULL_URI", m.url+"/container")
	request := m.dial(t, "")
	if first, second := request(), request(); !strings.Contains(second, "Credential=container") || first[:40] == second[:40] {
		t.Errorf("signed with %q, and then with %q", first, second)
	}
}

func TestOnlyAnInstanceWithoutARoleIsAnonymous(t *testing.T) {
	m := startMock(t, time.Hour)
	m.noRole.Store(true)
	if got := m.dial(t, "")(); got != " token=" {
		t.Errorf("signed with %q", got)
	}
	t.Setenv("AWS_CONTAINER_CREDENTIALS_FULL_URI", m.url+"/container")
	expect(t, m.dial(t, "")(), "get AWS credentials")
	_, err := DialWithChain(t.Context(), Config{Endpoint: m.url, AccessKey: "half"})
	expect(t, fmt.Sprint(err), "must be set together")
}

// This test sends nothing.
func TestTheInstanceIsAskedOnlyForAmazonsStoreOrByAddress(t *testing.T) {
	for _, c := range []struct {
		host, variable, value string
		want                  bool
	}{
		{"s3.eu-west-1.amazonaws.com", "", "", true},
		{"s3.eu-west-1.amazonaws.com", "AWS_EC2_METADATA_DISABLED", "True", false},
		{"127.0.0.1", "", "", false},
		{"s3.amazonaws.com.example", "", "", false},
		{"minio.example", "AWS_EC2_METADATA_SERVICE_ENDPOINT", "http://metadata.example", true},
	} {
		if got := mayAskInstance(c.host, func(name string) string { return map[string]string{c.variable: c.value}[name] }); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}
