package workspace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path"
	"runtime"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/durable"
	"github.com/interlock-cad/interlock/internal/text"
)

// syncer is one pass over the folder.
type syncer struct {
	*Workspace
	*survey
	owners   map[string]string // the part at each path, without regard to case or Unicode form
	outcomes []Outcome
	touched  bool // the state may have changed

	renamed  map[string]string // the new path of each file that the pass has moved, by its old one
	stuck    map[string]bool   // by slot: moved or deleted here, and to be left so
	patience *patience         // of a watcher; nil if someone has asked for the pass
}

func (w *Workspace) newSyncer(v *survey) *syncer {
	s := &syncer{Workspace: w, renamed: map[string]string{}, stuck: map[string]bool{}}
	s.use(v)
	return s
}

func (s *syncer) use(v *survey) {
	s.survey, s.owners = v, make(map[string]string, len(v.files))
	for _, f := range v.files {
		s.owners[text.Key(f.Path)] = f.Part
	}
}

func (w *Workspace) lockSync(ctx context.Context) (unlock func(), err error) {
	return durable.Lock(ctx, w.private("sync.lock"))
}

// Sync sends what waits, and brings the folder up to date with its project or its workstation's subscriptions.
// A file that fails does not stop the others; a lost server does. It also returns the files that are not items.
func (w *Workspace) Sync(ctx context.Context) (outcomes []Outcome, unshared []string, err error) {
	return w.sync(ctx, nil)
}

// SyncUnasked is one pass as Watch makes it: it neither shares nor undoes a move or a deletion that was made here.
func (w *Workspace) SyncUnasked(ctx context.Context) (outcomes []Outcome, unshared []string, err error) {
	return w.sync(ctx, &patience{})
}

func (w *Workspace) sync(ctx context.Context, p *patience) (outcomes []Outcome, unshared []string, err error) {
	unlock, err := w.lockSync(ctx)
	if err != nil {
		return nil, nil, err
	}
	defer unlock()
	if err := w.Outbox.Flush(ctx); err != nil {
		return nil, nil, err
	}
	v, err := w.survey(ctx, false)
	if err != nil {
		return nil, nil, err
	}
	s := w.newSyncer(v)
	s.patience = p
	err = s.run(ctx)
	return s.outcomes, s.unshared(), err
}

func (s *syncer) run(ctx context.Context) error {
	h, err := s.header()
	if err != nil {
		return err
	}
	if err := s.shareMoves(ctx); err != nil {
		return err
	}
	// What leaves goes first: another item may be coming to take its name. Nothing does while
	// a subscription is paused, since what that would deliver is not known.
	for _, f := range s.files {
		if _, due := s.due[slot(f.Part)]; !due && (!s.paused || f.Delivered == "") {
			o, err := s.notDue(ctx, f, h.Workstation == s.station)
			if err := s.note(ctx, o, err); err != nil {
				return err
			}
		}
	}
	if err := s.deliverAll(ctx); err != nil {
		return err
	}
	if err := s.mendLinks(ctx); err != nil {
		return err
	}
	if h.Workstation != s.station || h.Dir != s.Dir {
		err = s.editHeader(ctx, func(h *header) { h.Workstation, h.Dir = s.station, s.Dir })
	}
	if err == nil && s.touched {
		s.files, err = s.Files()
	}
	if err != nil {
		return err
	}
	s.sweep()
	return s.report(ctx, s.survey, s.files)
}

// note records what became of one file. It returns an error only if the pass cannot go on.
func (s *syncer) note(ctx context.Context, o Outcome, err error) error {
	switch s.touched = true; {
	case client.IsTemporary(err) || ctx.Err() != nil:
		return cmp.Or(err, ctx.Err())
	case errors.Is(err, errChanged):
		o = o.note(Left, "it was saved during the sync; the next will take it up")
	case err != nil:
		o = o.note(Failed, "%v", err)
	}
	if o.Action != "" {
		s.outcomes = append(s.outcomes, o)
	}
	return nil
}

// deliverAll brings all that is due up to date: together what it can, and the rest one by one.
func (s *syncer) deliverAll(ctx context.Context) error {
	index := make(map[string]*File, len(s.files))
	for i, f := range s.files {
		index[slot(f.Part)] = &s.files[i]
	}
	none := &File{}
	tracked := func(key string) File { return *cmp.Or(index[key], none) }
	var rest []client.Entry
	var caughtUp []File // their files are right, and only their state is behind
	for key, e := range s.due {
		f := tracked(key)
		ahead := f.Base != e.Hash || f.Filename != e.Filename
		switch to, _ := s.target(f); {
		case f.Part == "" || to.Hash != f.Base || to.Filename != f.Filename || f.Kept != nil || !s.present[f.Path] || s.canHaveItsName(f):
			rest = append(rest, e)
		case f.Delivered != e.Hash || f.Working != ahead:
			f.Delivered, f.Working = e.Hash, ahead
			caughtUp = append(caughtUp, f)
		}
	}
	if len(caughtUp) > 0 {
		if err := s.editMany(ctx, partsOf(caughtUp), func(i int, now *File) error {
			if f := caughtUp[i]; now.Base == f.Base {
				now.Delivered, now.Working = f.Delivered, f.Working
			}
			return nil
		}); err != nil {
			return err
		}
	}
	slices.SortFunc(rest, func(a, b client.Entry) int { return strings.Compare(text.Key(a.PartNumber), text.Key(b.PartNumber)) })
	// A file that moves away frees its name for one that is new.
	var fresh []client.Entry
	for _, e := range rest {
		if f := tracked(slot(e.PartNumber)); f.Part == "" {
			fresh = append(fresh, e)
		} else if err := s.deliver(ctx, f, e); err != nil {
			return err
		}
	}
	return s.deliverNew(ctx, fresh)
}

func (s *syncer) deliverNew(ctx context.Context, entries []client.Entry) error {
	var together []*newcomer
	all := make([]newcomer, len(entries))
	for i, e := range entries {
		rel, err := localPath(e.Filename, runtime.GOOS == "windows")
		if all[i].Entry = e; err == nil && rel == e.Filename && e.Size <= batchBytes && s.owners[text.Key(rel)] == "" && !s.present[rel] && !s.isInInnerFolder(rel) {
			all[i].path, s.owners[text.Key(rel)] = rel, e.PartNumber
			together = append(together, &all[i])
		}
	}
	s.fetchNew(ctx, together)
	for _, n := range all {
		if n.done {
			s.touched, s.outcomes = true, append(s.outcomes, Outcome{Path: n.path, Part: n.PartNumber, Action: Added})
		} else if err := s.deliver(ctx, File{}, n.Entry); err != nil {
			return err
		}
	}
	return nil
}

// deliver brings one item that is due up to date.
func (s *syncer) deliver(ctx context.Context, f File, due client.Entry) error {
	to := due
	if f.Working {
		var known bool
		if to, known = s.survey.head(f); !known {
			return nil
		}
	}
	o, err := s.bringTo(ctx, f, to, func(f *File) { f.Delivered, f.Working = due.Hash, to.Hash != due.Hash || to.Filename != due.Filename })
	return s.note(ctx, o, err)
}

// bringTo gives a file the name and the content of one of the server's.
func (s *syncer) bringTo(ctx context.Context, f File, to client.Entry, record func(*File)) (o Outcome, err error) {
	if s.stuck[slot(f.Part)] {
		return o, nil
	}
	var notes []string
	asides := len(f.Asides)
	if f.Filename != to.Filename || s.canHaveItsName(f) {
		if f, notes, err = s.place(ctx, f, to); err != nil {
			return Outcome{Path: to.Filename, Part: to.PartNumber}, err
		}
	}
	o, err = s.update(ctx, f, to.Hash, to.Size, record)
	if o.Notes = append(notes, o.Notes...); o.Action == "" && notes != nil {
		o.Action = Updated
	}
	if len(f.Asides) > asides {
		o.Action = SetAside
	}
	return o, err
}

// canHaveItsName reports whether a file had to go by another name than its own, which is now free.
func (s *syncer) canHaveItsName(f File) bool {
	if f.Path == f.Filename {
		return false
	}
	rel, err := localPath(f.Filename, runtime.GOOS == "windows")
	return err == nil && s.owners[text.Key(rel)] == "" && !s.exists(rel)
}

// place finds a path for an item that is new here, or has a new name, and moves its file there.
func (s *syncer) place(ctx context.Context, was File, to client.Entry) (placed File, notes []string, err error) {
	part := to.PartNumber
	rel, err := localPath(to.Filename, runtime.GOOS == "windows")
	if err != nil {
		return placed, nil, err
	}
	if s.isInInnerFolder(rel) {
		return placed, nil, errors.New("its place is inside another synced folder; move that one out")
	}
	if err := s.vacate(ctx, rel, part); err != nil {
		return placed, nil, err
	}
	// Two names that differ only in case or Unicode form are one file on Windows and macOS.
	for owner := s.owners[text.Key(rel)]; owner != "" && slot(owner) != slot(part); owner = s.owners[text.Key(rel)] {
		rel = marked(rel, part)
	}
	if rel != to.Filename {
		notes = append(notes, fmt.Sprintf("its name, %s, is taken or not allowed here; links to it will not find it", to.Filename))
	}
	if was.Part != "" && was.Path != rel {
		notes, s.renamed[was.Path] = append(notes, "it was "+was.Path), rel
	}
	err = s.edit(ctx, part, func(f *File) error {
		if f.Base != was.Base {
			return errChanged
		}
		aside, err := s.makeRoom(f, rel)
		if err != nil {
			return err
		} else if aside != "" {
			notes = append(notes, fmt.Sprintf("%v; it is kept as %s", errThereFirst, aside))
		}
		err = s.rename(f, rel)
		f.Part, f.ItemID, f.Filename = part, cmp.Or(to.ItemID, f.ItemID), to.Filename
		placed, s.owners[text.Key(f.Path)] = *f, part
		return err
	})
	return placed, notes, err
}

// makeRoom sets aside a file that is no item, if a tracked one is to move to its path. It returns where that is then.
func (s *syncer) makeRoom(f *File, to string) (aside string, err error) {
	if f.Part == "" || f.Path == to || !s.exists(f.Path) || s.sameFile(f.Path, to) || s.isHeld(f.Part) {
		return "", nil
	}
	if info, _ := s.root.Lstat(to); info == nil || !info.Mode().IsRegular() {
		return "", nil
	}
	hash, err := s.hash(to)
	if err != nil || hash == "" {
		return "", err
	}
	if aside, err = s.setAside(to, hash); err == nil {
		f.addAside(aside, "")
	}
	return aside, err
}

// vacate moves aside the file at a path if it is about to get another name, as when two are swapped.
func (s *syncer) vacate(ctx context.Context, rel, forPart string) error {
	owner := s.owners[text.Key(rel)]
	if owner == "" || slot(owner) == slot(forPart) {
		return nil
	}
	return s.edit(ctx, owner, func(f *File) error {
		if to, ok := s.target(*f); f.Part == "" || !ok || to.Filename == f.Filename {
			return nil
		}
		return s.rename(f, marked(f.Path, owner))
	})
}

// rename moves a tracked file, if it is there.
func (s *syncer) rename(f *File, to string) (err error) {
	if f.Part != "" && f.Path != to && s.exists(f.Path) {
		if s.isHeld(f.Part) {
			return errors.New("it has a new name, and is open in FreeCAD")
		}
		if text.Key(f.Path) == text.Key(to) && s.sameFile(f.Path, to) { // only the case differs, which does not count here
			err = s.root.Rename(f.Path, to)
		} else {
			err = s.moveIn(f.Path, to)
		}
		if errors.Is(err, errChanged) {
			return fmt.Errorf("it is now named %s, where you have another file; move that away", to)
		} else if err != nil {
			return fmt.Errorf("it is now named %s, and cannot be moved there: %w", to, err)
		}
		s.prune(f.Path)
	}
	delete(s.owners, text.Key(f.Path))
	f.Path, s.owners[text.Key(to)] = to, f.Part
	return nil
}

// prune removes the directories above a path that has gone, as long as they are empty.
func (w *Workspace) prune(rel string) {
	for dir := path.Dir(rel); dir != "." && w.root.Remove(dir) == nil; {
		dir = path.Dir(dir)
	}
}

// unshared returns the files that the pass found, and that are not items.
func (s *syncer) unshared() []string {
	return slices.DeleteFunc(s.paths, func(rel string) bool {
		_, isItem := s.owners[text.Key(rel)]
		return isItem
	})
}
