package compat_test

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

const module = "github.com/interlock-cad/interlock"

func TestTheGoAPIKeepsWhatWasReleased(t *testing.T) {
	dependOnSources(t)
	eachRelease(t, func(t *testing.T, r release) {
		apidiff, released := goTool(t, "apidiff"), filepath.Join(t.TempDir(), "api")
		Must(run(r.source, apidiff, "-m", "-w", released, module))(t)
		for change := range strings.Lines(Must(run(Root(), apidiff, "-m", "-incompatible", released, module))(t)) {
			if change = strings.TrimSpace(change); breaks(change) {
				t.Error(change)
			}
		}
	})
}

var (
	retyped         = regexp.MustCompile(`^- \S+: changed from (.+) to (.+)$`)
	internalPackage = regexp.MustCompile(regexp.QuoteMeta(module) + `/internal/[\w/]+\.`)
)

// breaks reports whether a change that apidiff calls incompatible can break
// another program. None can import a command, or name the package under
// internal/ that a type has moved from.
func breaks(change string) bool {
	if strings.HasPrefix(change, "- ./cmd/") || strings.HasPrefix(change, "- package "+module+"/cmd/") {
		return false
	}
	types := retyped.FindStringSubmatch(change)
	if types == nil || types[1] == types[2] {
		return true
	}
	return internalPackage.ReplaceAllString(types[1], "internal.") != internalPackage.ReplaceAllString(types[2], "internal.")
}

func TestOnlyAMoveWithinInternalIsExcused(t *testing.T) {
	t.Parallel()
	for change, want := range map[string]bool{
		"- ./dag.Load: changed from func(M/internal/db.Querier) to func(M/internal/server/db.Querier)":      false,
		"- ./dag.Load: changed from func(M/internal/db.Querier) to func(M/internal/server/db.Querier, int)": true,
		"- ./dag.Load: changed from func(M/internal/db.Querier) to func(M/internal/db.Pool)":                true,
		"- ./dag.Load: changed from func(M/internal/db.Querier) to func(M/records.Querier)":                 true,
		"- ./dag.Load: changed from func(M/records.Watcher) to func(M/sse.Watcher)":                         true,
		"- ./client.Claim.Level: changed from string to Level":                                              true,
		"- ./client.Code: removed":           true,
		"- package M/client/outbox: removed": true,
	} {
		if got := breaks(strings.ReplaceAll(change, "M/", module+"/")); got != want {
			t.Errorf("%s: breaks is %v", change, got)
		}
	}
}
