package sinks_test

import (
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/minio/minio-go/v7"

	"github.com/interlock-cad/interlock/internal/destinations"
	"github.com/interlock-cad/interlock/internal/s3"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

func bind(shell *Shell, settings string) {
	shell.Env = append(shell.Env, "INTERLOCK_HOME="+shell.Path(".home"))
	shell.Write(".home/destinations.yaml", settings)
}

func contents(tree map[string]string) []string { return slices.Sorted(maps.Values(tree)) }

func TestSinksMirrorAndFailApart(t *testing.T) {
	t.Parallel()
	n := Start(t)
	editor := n.Editor("editor")
	received := make(chan string, 10)
	endpoint := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, "/moved") {
			http.Redirect(w, r, "/", http.StatusFound)
			return
		}
		body, _ := io.ReadAll(r.Body)
		received <- fmt.Sprint(r.Method, " ", path.Dir(r.URL.Path), " ", r.Header.Get("Authorization"), " ", string(body))
	}))
	defer endpoint.Close()
	_, bucketConfig := S3(t)
	bucket := Must(s3.Dial(s3.Config{Endpoint: bucketConfig.Endpoint, Region: bucketConfig.Region, AccessKey: "key", SecretKey: "secret"}))(t)
	Check(t, bucket.MakeBucket(t.Context(), "cad", minio.MakeBucketOptions{}))

	me := editor.Shell()
	me.Env = append(me.Env, "INTERLOCK_SINK_HOOK_TOKEN=hush", "INTERLOCK_SINK_VAULT_ACCESS_KEY=key", "INTERLOCK_SINK_VAULT_SECRET_KEY=secret")
	Check(t, os.Mkdir(me.Path(".nas"), 0o700))
	bind(me, fmt.Sprintf(`
sinks:
  nas: {folder: %q}
  unmounted: {folder: %q}
  hook: {url: %s/in}
  moved: {url: %[3]s/moved}
  vault: {s3: {endpoint: %q, bucket: cad, prefix: team, region: us-east-1}}
bindings:
  revisions: [server, nas, unmounted, hook, moved, vault]`, me.Path(".nas"), me.Path("gone"), endpoint.URL, bucketConfig.Endpoint))
	me.Write("a.txt", "bytes")
	out, _ := me.Exits(1, "import", ".")
	Contains(t, out, "saved to nas", "unmounted refused it", "saved to hook", "moved refused it", "302", "saved to vault")

	Equal(t, editor.File("a", ""), "bytes")
	Equal(t, contents(me.Tree(".nas/items/a/revisions")), []string{"bytes"})
	Equal(t, <-received, "PUT /in/items/a/revisions Bearer hush bytes")
	object := <-bucket.ListObjects(t.Context(), "cad", minio.ListObjectsOptions{Prefix: "team/items/a/revisions/", Recursive: true})
	Equal(t, string(Must(io.ReadAll(Must(bucket.GetObject(t.Context(), "cad", object.Key, minio.GetObjectOptions{}))(t)))(t)), "bytes")
}

func TestWhatEverySinkRefusesIsKeptInAFile(t *testing.T) {
	t.Parallel()
	me := Start(t).Editor("editor").Shell()
	bind(me, "sinks: {nas: {folder: not-mounted}}\nbindings: {kv: [nas], bundles: [nas]}")
	me.Fails("it is in", "kv", "put", "ns", "../key", `"precious"`)
	Contains(t, contents(me.Tree(".home/unsent/kv/ns"))[0], "precious")

	me.Run("item", "create", "A")
	me.Fails("nas refused it", "export", "item", "A")
	Contains(t, me.Read("A.interlock.zip"), "PK")
}

func TestAnAdminsBindingsOverrideEvenOffline(t *testing.T) {
	t.Parallel()
	n := Start(t)
	me, admin := n.Editor("editor").Shell(), n.Admin.Shell()
	Check(t, os.Mkdir(me.Path("mine"), 0o700))
	bind(me, "sinks: {mine: {folder: mine}}\nbindings: {kv: [mine], records: [mine], checkpoints: [mine, server]}")
	admin.Write("rules.yaml", "bindings: {kv: [server], records: []}")
	admin.Run("destinations", "set", "rules.yaml")
	me.Fails("admin", "destinations", "set", admin.Path("rules.yaml"))

	HasJSON(t, []byte(me.Run("destinations", "--json")), `[{"sinks": ["mine", "server"], "set_by": "user"}, {"set_by": "default"},
		{"sinks": [], "set_by": "admin"}, {"sinks": ["server"], "set_by": "admin"}, {"sinks": []}]`)
	me.Run("kv", "put", "ns", "key", "1")
	Equal(t, me.Run("kv", "get", "ns", "key"), "1\n")
	n.Stop()
	me.Fails("turned off by the admin's", "records", "create", "com.acme/note@1", "{}")
	Equal(t, me.Tree("mine"), nil)
}

func TestBadSettingsNameTheCause(t *testing.T) {
	t.Parallel()
	shell := NewShell(t)
	for settings, cause := range map[string]string{
		"bindings: {drawings: [server]}":            "bindings.drawings",
		"bindings: {kv: [nas]}":                     `"nas"`,
		"bindings: {kv: }":                          "[] turns the kind off",
		"sinks: {a: {folder: x, url: 'http://h/'}}": "needs one of",
		"sinks: {a: {url: 'http://u:p@h/'}}":        "no password",
		"sinks: {server: {folder: x}}":              "sinks.server",
		"sink: {}":                                  "field sink not found",
	} {
		shell.Write("d.yaml", settings)
		_, err := destinations.ReadFile(shell.Path("d.yaml"))
		Contains(t, fmt.Sprint(err), "d.yaml", cause)
	}
	shell.Write("d.yaml", "\uFEFFbindings:\r\n  kv: [server]\r\n")
	Equal(t, Must(destinations.ReadFile(shell.Path("d.yaml")))(t).Bindings, map[string][]string{"kv": {"server"}})
}
