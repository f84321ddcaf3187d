package compat_test

import (
	"bytes"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

var nullableList, list = []byte(`"type":["array","null"]`), []byte(`"type":"array"`)

func save(t *testing.T, doc []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "openapi.json")
	Check(t, os.WriteFile(path, doc, 0o600))
	return path
}

func today(t *testing.T) []byte {
	t.Helper()
	return Start(t).Admin.Do("GET /openapi.json").Is(200).Body
}

// document returns what the release's own server says of itself.
func (r release) document(t *testing.T) []byte {
	t.Helper()
	server := r.shell(t, "INTERLOCK_DATABASE_URL="+EmptyDatabase(t)).Start("serve", "--addr", "127.0.0.1:0", "--data", t.TempDir())
	resp := Must(http.Get(server.Await("listening on ") + "/openapi.json"))(t)
	defer resp.Body.Close()
	Equal(t, resp.StatusCode, http.StatusOK)
	return Must(io.ReadAll(resp.Body))(t)
}

func TestTheOpenAPIDocumentKeepsWhatWasReleased(t *testing.T) {
	eachRelease(t, func(t *testing.T, r release) {
		// The first release called lists nullable. TestNullIsStillTakenForAList keeps that promise.
		released := bytes.ReplaceAll(r.document(t), nullableList, list)
		Must(run(tools, goTool(t, "oasdiff"), "breaking", "--fail-on", "WARN", save(t, released), save(t, today(t))))(t)
	})
}

func TestNullIsStillTakenForAList(t *testing.T) {
	t.Parallel()
	editor := Start(t).Editor("editor")
	editor.Do("POST /api/items", `{"part_number": "A", "projects": null}`).Is(201).Has(`{"projects": []}`)
	editor.Do("PUT /api/items/A/dag", `{"nodes": [], "edges": null}`).Is(200)
	editor.Do("POST /api/sync/report", `{"workstation_id": %q, "items": null}`, editor.Station).Is(200)
}

func TestTheOpenAPIDocumentPassesRedocly(t *testing.T) {
	t.Parallel()
	doc := today(t)
	if bytes.Contains(doc, []byte(`"array","null"`)) || bytes.Contains(doc, []byte(`"null","array"`)) {
		t.Error("the document calls a list nullable")
	}
	Must(run(tools, Program(t, "npm"), "ci", "--silent", "--no-audit", "--no-fund"))(t)
	lint := exec.Command(filepath.Join(tools, "node_modules", ".bin", "redocly"), "lint", "--extends", "recommended-strict", "--format", "stylish", save(t, doc))
	lint.Env = append(os.Environ(), "REDOCLY_TELEMETRY=off", "REDOCLY_SUPPRESS_UPDATE_NOTICE=true")
	if out, err := lint.CombinedOutput(); err != nil {
		t.Fatalf("redocly: %v\n%s", err, out)
	}
}
