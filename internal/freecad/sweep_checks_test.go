package freecad_test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/merge"
	"github.com/interlock-cad/interlock/internal/freecad/words"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// side is a saved file, and the edits that made it from the base.
type side struct {
	*document.Document
	steps []string
}

func (s *sweep) side(sp *specimen, file string, steps ...string) side {
	return side{read(s.t, Must(os.ReadFile(filepath.Join(sp.folder, file+".FCStd")))(s.t)), steps}
}

// examine checks a specimen's diffs, and merges its sides. What it returns is to be called once FreeCAD has judged those.
func (s *sweep) examine(sp *specimen) (verdicts []func()) {
	s.counts["specimens"]++
	s.countOnce("types", sp.Type)
	base, unrelated := s.side(sp, "base").Document, s.side(sp, "unrelated", sp.Unrelated)
	upstream := s.side(sp, "upstream0", sp.Upstream[0])
	other := s.side(sp, "upstream1", sp.Upstream[1])
	s.checkQuiet("noise", sp, "", words.Diff(base, s.side(sp, "resaved").Document), func(words.Change) bool { return false })
	s.checkQuiet("noise", sp, upstream.steps[0], words.Diff(base, upstream.Document), func(c words.Change) bool { return c.Object == "Source" })
	try := func(ours, theirs side) { verdicts = append(verdicts, s.merge(sp, base, ours, theirs)) }
	try(upstream, other)
	try(other, upstream)

	var previous side
	var previousProperty string
	for _, e := range sp.Edits {
		if e.Error != "" {
			s.counts["edits that FreeCAD refused or did not survive"]++
			continue
		}
		s.counts["edits"]++
		s.countOnce("properties", sp.name+e.Property)
		alone, together := s.side(sp, e.file(), e.Code), s.side(sp, e.file()+"+upstream", e.Code, sp.Upstream[0])
		s.checkSeen(sp, e, base, alone, e.Alone)
		s.checkSeen(sp, e, base, together, e.Together)
		if !e.Offered || len(e.Alone)+len(e.Together) == 0 {
			continue
		}
		pairs := [][2]side{{alone, upstream}, {upstream, alone}, {together, unrelated}, {unrelated, together}}
		if previous.Document != nil && previousProperty != e.Property {
			pairs = append(pairs, [2]side{alone, previous})
		}
		// Most properties are inherited. Where an edit has had the same effect on another specimen, one merge will do.
		if effect := strings.ReplaceAll(fmt.Sprint(e.Property, e.Alone, e.Together), sp.Subject+".", ""); !s.countOnce("distinct effects", effect) {
			pairs = drawn(pairs, 1, sp.name+e.Code)
		}
		for _, pair := range pairs {
			try(pair[0], pair[1])
		}
		previous, previousProperty = alone, e.Property
	}
	return verdicts
}

// checkQuiet counts a diff that shows more than was done.
func (s *sweep) checkQuiet(kind string, sp *specimen, code string, diff []words.Change, done func(words.Change) bool) {
	var noise []string
	for _, c := range slices.DeleteFunc(diff, done) {
		noise = append(noise, c.Object+"."+c.Property)
	}
	if noise != nil {
		s.note(kind, sp, code, strings.Join(noise, " "))
	}
}

// checkSeen requires that an edit which changed any values is in the diff, and counts against a lock.
func (s *sweep) checkSeen(sp *specimen, e *sweptEdit, base *document.Document, edited side, changed []string) {
	if len(changed) == 0 {
		return
	}
	// An edit that does not stay in its own property may have been passed on to another object.
	stays := slices.Contains(changed, sp.Subject+"."+e.Property)
	counts := func(object string) bool {
		if e.Property == "ShapeMaterial" && object == "Body" { // a feature's is its body's
			return true
		}
		return object == sp.Subject || !stays && slices.ContainsFunc(changed, func(key string) bool { return strings.HasPrefix(key, object+".") })
	}
	diff, steps := words.Diff(base, edited.Document), strings.Join(edited.steps, "; ")
	shown, locked := slices.ContainsFunc(diff, func(c words.Change) bool { return counts(c.Object) }), false
	for _, edit := range change.EditsBetween(base, edited.Document) {
		locked = locked || counts(edit.Object)
	}
	switch {
	case !e.Offered && !shown:
		s.note("unseen, but not offered to users", sp, steps, strings.Join(changed, " "))
	case !shown:
		s.fault("hidden", sp, steps, strings.Join(changed, " "))
	case !locked:
		s.fault("unlocked", sp, steps, strings.Join(changed, " "))
	case len(edited.steps) == 1 && e.Offered && stays:
		s.checkQuiet("shown with its consequences", sp, steps, diff, func(c words.Change) bool {
			return len(diff) == 1 || c.Kind != "changed" || c.Object == sp.Subject && strings.HasPrefix(c.Property, e.Property)
		})
	}
}

// merge merges two sides, and asks FreeCAD whether that gives what their edits give in either order.
func (s *sweep) merge(sp *specimen, base *document.Document, ours, theirs side) (report func()) {
	steps := strings.Join(ours.steps, "; ") + " WITH " + strings.Join(theirs.steps, "; ")
	result := Must(merge.Merge(base, ours.Document, theirs.Document, nil))(s.t)
	if len(result.Conflicts) > 0 {
		var names []string
		for _, c := range result.Conflicts {
			names = append(names, c.Name())
		}
		return func() { s.note("conflict", sp, steps, strings.Join(names, " ")) }
	}
	file, all := written(s.t, result), slices.Concat(ours.steps, theirs.steps)
	name := fmt.Sprintf("merged-%.8x", sha256.Sum256(fmt.Append(slices.Clip(file), slices.Sorted(slices.Values(all)))))
	Check(s.t, os.WriteFile(filepath.Join(sp.folder, name+".FCStd"), file, 0o600))
	var verdict struct {
		failure
		Differences []string
	}
	s.editor.ask("judge", filepath.Join(sp.folder, name), &verdict, map[string]any{"folder": sp.folder, "file": name, "steps": all})
	return func() {
		if verdict.Error != "" {
			s.note("not judged", sp, steps, name+": "+verdict.Error)
			return
		}
		if s.counts["merges judged"]++; len(verdict.Differences) > 0 {
			s.fault("wrong", sp, steps, name+": "+strings.Join(verdict.Differences, "; "))
		}
	}
}

// countOnce counts a key if it is new, and reports whether it was.
func (s *sweep) countOnce(what, key string) bool {
	if s.seen[what+key] {
		return false
	}
	s.seen[what+key] = true
	s.counts[what]++
	return true
}

// note counts and logs what costs a user some trouble, but no work.
func (s *sweep) note(kind string, sp *specimen, steps, detail string) {
	s.counts[kind]++
	s.t.Logf("%s | %s | %s | %.600s", kind, sp.name, steps, strings.Join(strings.Fields(detail), " "))
}

func (s *sweep) fault(kind string, sp *specimen, steps, detail string) {
	for pattern := range excused {
		if regexp.MustCompile(pattern).MatchString(sp.name + " " + steps + " " + detail) {
			s.note("excused", sp, steps, detail)
			return
		}
	}
	s.note(kind, sp, steps, detail)
	s.t.Fail()
}
