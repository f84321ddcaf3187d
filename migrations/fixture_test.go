package migrations_test

import (
	"archive/zip"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/internal/durable"
	"github.com/interlock-cad/interlock/internal/server"
	"github.com/interlock-cad/interlock/internal/server/config"
	"github.com/interlock-cad/interlock/internal/workstation/profile"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// fixture is what a release says of the data that it stored.
type fixture struct {
	URL     string
	Token   string                     // the designer's
	Answers map[string]json.RawMessage // to the admin, by path
	Files   map[string]string          // their hashes, by path
}

// keepEverything lets a fixture be opened at any later date.
func keepEverything(o *server.Options) {
	const century = 1e6
	o.Retention = config.Retention{Events: century, IdempotencyKeys: century, OrphanBlobs: century}
	o.Modules.Subscriptions.CheckpointTTL = century
}

func fixtureShell(t *testing.T, n *Node, dir, token string) *Shell {
	shell := NewShell(t, "INTERLOCK_URL="+n.URL, "INTERLOCK_TOKEN="+token, "INTERLOCK_WORKSTATION=desk", "INTERLOCK_HOME="+filepath.Join(dir, "profile"))
	shell.Dir = dir
	return shell
}

func signIn(n *Node, path string) Reply {
	return n.As("").With("Content-Type", "application/x-www-form-urlencoded").Do("POST "+path, "username=admin&password=for+a+fixture&again=for+a+fixture")
}

// The fixtures of released formats are never changed or removed.
func TestWhatReleasesStoredStillOpens(t *testing.T) {
	t.Parallel()
	paths := Must(filepath.Glob("testdata/*.zip"))(t)
	if len(paths) == 0 {
		t.Fatal("there are no fixtures")
	}
	for _, path := range paths {
		t.Run(path, func(t *testing.T) { openFixture(t, path) })
	}
}

func openFixture(t *testing.T, path string) {
	archive, shell, url := Must(zip.OpenReader(path))(t), NewShell(t), EmptyDatabase(t)
	defer archive.Close()
	var f fixture
	Check(t, errors.Join(os.CopyFS(shell.Dir, archive), durable.ReadJSON(shell.Path("fixture.json"), &f)))

	shell.Run("restore", "backup", "--database-url", url)
	shell.Run("verify", "--database-url", url)
	n := Start(t, keepEverything, func(o *server.Options) { o.Data, o.DatabaseURL = shell.Path("data"), url })
	moving := regexp.MustCompile(`"(last_heartbeat|fence)": ?[^,}]*,`)
	wording := regexp.MustCompile(`,\s*"reason": "both sides[^"]*"`) // of a conflict, which is worked out and not stored
	for path, answer := range f.Answers {
		answer = wording.ReplaceAll(answer, nil)
		n.Admin.Do("GET "+path).Is(200).Has("%s", moving.ReplaceAllString(strings.ReplaceAll(string(answer), f.URL, n.URL), ""))
	}
	for path, hash := range f.Files {
		Equal(t, Hash(n.Admin.Do("GET "+path).Is(200).Body), hash)
	}
	signIn(n, "/sign-in").Is(303)

	// The workstation was offline, with writes waiting. Its server has since moved.
	const state = "folder/.interlock/workspace.json"
	shell.Write(state, strings.ReplaceAll(shell.Read(state), f.URL, n.URL))
	Check(t, os.Rename(shell.Path("profile/"+profile.Login{URL: f.URL}.Key()), shell.Path("profile/"+profile.Login{URL: n.URL}.Key())))
	desk := fixtureShell(t, n, shell.Dir, f.Token)
	desk.Run("outbox", "flush")
	Equal(t, desk.Run("kv", "get", "prefs", "offline"), "true\n")
	desk.Run("sync", "folder")
	n.Admin.Do("GET /api/items/BRK/checkpoints?limit=1").Has(`{"checkpoints": [{"file_hash": %q, "refusal": null}]}`, Hash(sample("pin")))

	elsewhere := Start(t).Admin
	elsewhere.Shell().Run("import-bundle", shell.Path("bundle.zip"))
	Equal(t, Hash(elsewhere.File("BRK", "")), f.Files["/api/items/BRK/file"])
	for _, store := range []string{"records.db", "records"} {
		copied := Start(t).Admin.Shell()
		copied.Run("records", "copy", shell.Path(store), "server")
		Contains(t, copied.Run("records", "list", "thick"), "com.example/note@1")
	}
}
