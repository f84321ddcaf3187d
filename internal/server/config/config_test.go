package config_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"golang.org/x/text/encoding/unicode"

	"github.com/interlock-cad/interlock/internal/server/config"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

func load(t *testing.T, file string, env map[string]string) (config.Config, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "interlock.yaml")
	Check(t, os.WriteFile(path, []byte(file), 0o600))
	return config.Load(path, func(name string) string { return env[name] })
}

const sample = `addr: ":9000"
data: /srv/träger
modules:
  subscriptions:
    require_base: yes
    checkpoint_ttl_hours: 0.5 # fractions
    sync_batch_size: 7
`

func TestTheEnvironmentOverridesTheFile(t *testing.T) {
	want := config.Default()
	want.Addr, want.Data = ":9000", "/srv/träger"
	want.S3 = config.S3{Endpoint: "http://s3", Bucket: "b"}
	m := &want.Modules.Subscriptions
	m.RequireBase, m.CheckpointTTL, m.SyncBatchSize = true, 0.5, 9
	env := map[string]string{"INTERLOCK_MODULES_SUBSCRIPTIONS_SYNC_BATCH_SIZE": "9", "INTERLOCK_S3_ENDPOINT": "http://s3", "INTERLOCK_S3_BUCKET": "b"}

	utf16 := Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(sample))(t)
	for _, file := range []string{sample, "\uFEFF" + sample, strings.ReplaceAll(sample, "\n", "\r\n"), "---\n" + sample + "---\n", utf16} {
		Equal(t, Must(load(t, file, env))(t), want)
	}
	Equal(t, Must(load(t, "# nothing\n", nil))(t), config.Default())
	Equal(t, m.CheckpointTTL.Duration(), 30*time.Minute)
}

func TestMistakesAreNamed(t *testing.T) {
	for file, cause := range map[string]string{
		sample + "    require_bass: true\n":   "line 8: modules.subscriptions.require_bass: unknown key",
		sample + "addr: x\n":                  "addr: is set twice",
		sample + "---\naddr: x\n":             "second document",
		"limits: {max_streams: 1.5}":          "whole number",
		"limits: {max_streams: 0}":            "limits.max_streams",
		"retention: {events_hours: NaN}":      "retention.events_hours",
		"limits: 5":                           "key: value",
		"addr: [a]":                           "single value",
		"log: {level: loud}":                  "debug, info",
		"timezone: Berlin":                    "timezone",
		"timezone: Local":                     "timezone",
		"oidc: {hosted_domain: '@a.example'}": "oidc.hosted_domain",
		"s3: {bucket: b}":                     "s3.endpoint",
		"public_url: cad.example":             "public_url",
		"data: tr\xe4ger":                     "UTF-8",
		"a:\n\tb":                             "line 2",
	} {
		if _, err := load(t, file, nil); !strings.Contains(fmt.Sprint(err), cause) {
			t.Errorf("%q: got %v, want %q", file, err, cause)
		}
	}
	const name = "INTERLOCK_MODULES_SUBSCRIPTIONS_ENABLED"
	if _, err := load(t, "", map[string]string{name: "maybe"}); !strings.Contains(fmt.Sprint(err), name) {
		t.Errorf("got %v", err)
	}
}

func TestTheManualListsTheDefaults(t *testing.T) {
	manual := string(Must(os.ReadFile("../../../docs/configuration.md"))(t))
	listed := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindStringSubmatch(manual)[1]
	var got config.Config // from zero, so a setting that is left out shows
	Check(t, yaml.Unmarshal([]byte(listed), &got))
	Equal(t, got, config.Default())
	Must(load(t, listed, nil))(t)
}
