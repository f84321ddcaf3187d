package workspace

import (
	"maps"
	"slices"
	"time"
)

// missingGrace is how long a watcher leaves a file missing: a program may be about to write it anew.
const missingGrace = 5 * time.Second

// patience is what a watcher remembers between passes. Nobody has asked for those, and a rename may
// only be to keep a backup, so they neither share a move nor undo it.
type patience struct {
	told         map[string]bool      // the notes of the last pass, by path and text
	missingSince map[string]time.Time // by slot
	graceEnds    time.Time            // the first to do so; zero if none is running
}

// hold keeps a pass away from the files that were moved here, may have been, or have only just gone.
func (p *patience) hold(s *syncer, moves []relocation) {
	told, entered, left := map[string]bool{}, map[string]bool{}, map[string]bool{}
	tell := func(o Outcome) {
		key := o.Path + "\x00" + o.Notes[0]
		if told[key], entered[o.Path] = true, true; !p.told[key] {
			s.outcomes = append(s.outcomes, o)
		}
	}
	for _, m := range moves {
		left[m.Path] = true
		tell(Outcome{Path: m.to, Part: m.Part}.note(Left, "you have moved it from %s; `interlock sync`, `push` or `mv` does so for everyone", m.Path))
	}
	for _, rel := range slices.Sorted(maps.Keys(s.doubts)) {
		left[s.doubts[rel]] = true
		tell(Outcome{Path: rel}.note(Left, "%s", doubtNote(s.doubts[rel], rel)))
	}
	s.paths = slices.DeleteFunc(s.paths, func(rel string) bool { return entered[rel] })

	now, before := time.Now(), p.missingSince
	*p = patience{told: told, missingSince: map[string]time.Time{}}
	for _, f := range s.files {
		if key := slot(f.Part); left[f.Path] {
			s.stuck[key] = true
		} else if f.Base != "" && !s.present[f.Path] && !s.exists(f.Path) {
			since, known := before[key]
			if !known {
				since = now
			}
			p.missingSince[key] = since
			if end := since.Add(missingGrace); end.After(now) {
				if s.stuck[key] = true; p.graceEnds.IsZero() || end.Before(p.graceEnds) {
					p.graceEnds = end
				}
			}
		}
	}
}

// pause returns how long the watcher may wait after a pass that went well.
func (p *patience) pause() time.Duration {
	if p.graceEnds.IsZero() {
		return recheckEvery
	}
	return time.Until(p.graceEnds)
}
