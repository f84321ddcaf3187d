package sketch_test

import (
	"cmp"
	_ "embed"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/internal/freecad/sketch"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

//go:embed testdata/edits.py
var editsScript string

type story struct {
	Sketch       string
	Ours, Theirs []string
	clashes      []sketch.Clash
}

func readJSON(t *testing.T, path string, into any) {
	t.Helper()
	data, err := os.ReadFile(path)
	Check(t, err)
	Check(t, json.Unmarshal(data, into))
}

// TestRandomEdits has FreeCAD judge merges of random edits against one edit after the other.
// SKETCH_SEEDS is a range such as "0 500", SKETCH_FILES lists other sketches to edit as
// FILE#NAME, and SKETCH_DIR keeps the files, and uses them again on the next run.
func TestRandomEdits(t *testing.T) {
	for _, command := range FreeCADs(t) {
		dir := cmp.Or(os.Getenv("SKETCH_DIR"), t.TempDir())
		run := func(step string) {
			log := RunFreeCAD(t, command, dir, editsScript, "SKETCH_DIR="+dir, "SKETCH_STEP="+step, "SKETCH_SEEDS="+cmp.Or(os.Getenv("SKETCH_SEEDS"), "0 20"))
			if !strings.Contains(log, "\nFINISHED") {
				t.Fatalf("%s did not %s the pairs:\n%s", command, step, log[max(0, len(log)-2000):])
			}
		}
		pairs := func() []string {
			paths, _ := filepath.Glob(filepath.Join(dir, "*", "story.json"))
			return paths
		}
		if len(pairs()) == 0 {
			run("make")
		}
		stories := map[string]story{}
		for _, path := range pairs() {
			stories[filepath.Dir(path)] = mergePair(t, filepath.Dir(path))
		}
		run("judge")

		counts := map[string]int{}
		for _, path := range pairs() {
			pair := filepath.Dir(path)
			var verdicts map[string]string
			readJSON(t, filepath.Join(pair, "verdicts.json"), &verdicts)
			verdict := cmp.Or(verdicts["merged"], "clash")
			counts[verdicts["orders"]]++
			counts[verdicts["orders"]+", "+verdict]++
			report := fmt.Sprintf("%s, seed %s: %v: %+v", command, filepath.Base(pair), verdicts, stories[pair])
			switch {
			case verdict == "wrong", verdict == "invalid", verdicts["ours-wins"] == "invalid", verdicts["theirs-wins"] == "invalid":
				t.Error(report)
			case verdict == "valid", verdict == "clash" && verdicts["orders"] == "agree":
				t.Log(report)
			}
		}
		t.Logf("%s: pairs by whether the two orders agree, and verdict: %v", command, counts)
		if right, agree := counts["agree, right"]+counts["agree, right but for free geometry"], counts["agree"]; agree == 0 || right < agree*8/10 {
			t.Errorf("%s: %d of the %d pairs whose order does not matter were merged", command, right, agree)
		}
	}
}

// mergePair writes the merge of the pair in dir, or if it clashes, the merge for each winner.
func mergePair(t *testing.T, dir string) (s story) {
	readJSON(t, filepath.Join(dir, "story.json"), &s)
	path := func(name string) string { return filepath.Join(dir, name+".FCStd") }
	state := func(name string) sketch.State { return stateOf(open(t, path(name)).ByName[s.Sketch]) }
	host, base, ours, theirs := open(t, path("ours")), state("base"), state("ours"), state("theirs")
	for _, side := range []sketch.State{ours, theirs} {
		if edits, differs := sketch.Compare(base, side); len(edits) == 0 || !differs {
			t.Errorf("%s: an edit is hidden: %+v", dir, s)
		}
	}
	lost := 0
	for winner, name := range []string{"merged", "ours-wins", "theirs-wins"} {
		_ = os.Remove(path(name))
		if winner > 0 && len(s.clashes) == 0 {
			continue
		}
		merged, clashes := sketch.Merge(base, ours, theirs, sketch.Winner(winner))
		if s.clashes = append(s.clashes, clashes...); len(clashes) == 0 {
			save(t, path(name), host, spliced(ours.Object, merged))
		}
		if lost += len(merged.Lost); winner > 0 && len(clashes) > 0 {
			t.Errorf("%s: %s still clashes: %+v", dir, name, s)
		}
	}
	if (lost > 0) != (len(s.clashes) > 0) {
		t.Errorf("%s: %d edits were given up: %+v", dir, lost, s)
	}
	return s
}
