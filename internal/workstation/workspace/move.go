package workspace

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"runtime"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/durable"
	"github.com/interlock-cad/interlock/internal/text"
)

// Move renames a file or a directory, here and for the team; into a directory, if the new path is one.
// It also takes a move that has been made here already.
//
// The server goes first. If the process ends after that, a sync does the rest.
func (w *Workspace) Move(ctx context.Context, from, to string) ([]Outcome, error) {
	s, unlock, err := w.beginChange(ctx)
	if err != nil {
		return nil, err
	}
	defer unlock()
	files := s.filesUnder(from)
	if len(files) == 0 || from == "." {
		return nil, fmt.Errorf("%s is not an item, nor a directory that has any", from)
	}
	from = strings.Join(strings.Split(files[0].Path, "/")[:len(steps(from))], "/") // as it is spelt here
	inPlace := s.isListed(from)
	if to, err = s.destination(from, to, files[0], inPlace); err != nil {
		return nil, err
	}
	moves := make([]relocation, len(files))
	for i, f := range files {
		moves[i] = relocation{f, to + strings.TrimPrefix(f.Path, from)}
	}
	moved, err := s.moveOnServer(ctx, moves)
	if err != nil {
		return nil, err
	}
	if inPlace {
		if err := s.moveHere(from, to); err != nil {
			return nil, fmt.Errorf("it has been moved for the team, but not here (%w); a sync tries again", err)
		}
	}
	for _, rel := range s.paths {
		if inPlace && isUnder(rel, from) {
			s.renamed[rel] = to + strings.TrimPrefix(rel, from)
		}
	}
	if err := s.settle(ctx, moves, moved); err != nil {
		return s.outcomes, err
	}
	err = s.mendLinks(ctx)
	return s.outcomes, err
}

// beginChange readies a pass that changes some files, and not the whole folder.
func (w *Workspace) beginChange(ctx context.Context) (s *syncer, unlock func(), err error) {
	if unlock, err = w.lockSync(ctx); err != nil {
		return nil, nil, err
	}
	var v *survey
	if err = w.Outbox.Flush(ctx); err == nil {
		v, err = w.surveyHere()
	}
	if err != nil {
		unlock()
		return nil, nil, err
	}
	return w.newSyncer(v), unlock, nil
}

// filesUnder returns the tracked files at or below a path, which may be spelt in another case where that does not count.
func (s *syncer) filesUnder(rel string) []File {
	files := slices.DeleteFunc(slices.Clone(s.files), func(f File) bool { return !isUnder(f.Path, rel) })
	if len(files) == 0 && s.exists(rel) && !s.isListed(rel) {
		files = slices.DeleteFunc(slices.Clone(s.files), func(f File) bool { return !isUnder(fold(f.Path), fold(rel)) })
	}
	return files
}

// isListed reports whether something has exactly this name, even where letter case does not count.
func (w *Workspace) isListed(rel string) bool {
	siblings, _ := fs.ReadDir(w.root.FS(), path.Dir(rel))
	return slices.ContainsFunc(siblings, func(e fs.DirEntry) bool { return e.Name() == path.Base(rel) })
}

// destination returns the new path of what is, or was, at from. First is one of its files.
func (s *syncer) destination(from, to string, first File, inPlace bool) (string, error) {
	sameEntry := func() bool { return text.Key(from) == text.Key(to) && s.sameFile(from, to) }
	if info, err := s.root.Stat(to); err == nil && info.IsDir() && !sameEntry() {
		inside := path.Join(to, path.Base(from))
		if inPlace || first.Path == from || s.exists(inside+strings.TrimPrefix(first.Path, from)) {
			to = inside
		}
	}
	switch {
	case to == from:
		return "", fmt.Errorf("%s is there already", from)
	case isUnder(to, from):
		return "", fmt.Errorf("%s cannot be moved into itself", from)
	case inPlace && s.exists(to) && !sameEntry():
		return "", fmt.Errorf("the path %s is taken", to)
	case s.isInInnerFolder(to + "/"):
		return "", fmt.Errorf("%s is in another synced folder", to)
	}
	for dir := path.Dir(to); dir != "."; dir = path.Dir(dir) {
		if info, err := s.root.Lstat(dir); err == nil && !info.IsDir() {
			return "", fmt.Errorf("%s is not a directory", dir)
		}
	}
	return to, nil
}

func (w *Workspace) moveHere(from, to string) error {
	if err := w.root.MkdirAll(path.Dir(to), 0o777); err != nil {
		return err
	}
	if info, err := w.root.Stat(from); err == nil && !info.IsDir() && text.Key(from) != text.Key(to) {
		err = w.moveIn(from, to)
		w.prune(from)
		return err
	}
	if err := w.root.Rename(from, to); err != nil {
		return err
	}
	w.prune(from)
	return durable.SyncDir(w.abs(path.Dir(to)))
}

// moveOnServer checks what the server cannot know, and has it move those of the files that it has.
func (s *syncer) moveOnServer(ctx context.Context, moves []relocation) (moved client.Moved, err error) {
	const longestName = 255
	var request []client.Move
	leaving := map[string]bool{}
	for _, m := range moves {
		leaving[text.Key(m.Path)] = true
	}
	for _, m := range moves {
		filename := text.Clean(m.to)
		switch here, err := localPath(filename, runtime.GOOS == "windows"); {
		case err != nil:
			return moved, err
		case here != filename || slices.ContainsFunc(strings.Split(m.to, "/"), func(name string) bool { return len(name) > longestName }):
			return moved, fmt.Errorf("no file can be named %s here", m.to)
		case s.owners[text.Key(m.to)] != "" && !leaving[text.Key(m.to)]:
			return moved, fmt.Errorf("the path %s is taken by the item %s (letter case does not count)", m.to, s.owners[text.Key(m.to)])
		case m.Base != "" && !m.Lost:
			request = append(request, client.Move{PartNumber: m.Part, From: m.Filename, To: filename})
		}
	}
	for _, f := range s.files {
		if s.isHeld(f.Part) && (leaving[text.Key(f.Path)] || s.linksToAny(f.Path, leaving)) {
			return moved, fmt.Errorf("%s is open in FreeCAD; close it first", f.Path)
		}
	}
	if len(request) == 0 {
		return moved, nil
	}
	return s.opts.API.Move(ctx, request...)
}

func (w *Workspace) linksToAny(rel string, keys map[string]bool) bool {
	return slices.ContainsFunc(linksOf(w.abs(rel)), func(link string) bool {
		return keys[text.Key(path.Join(path.Dir(rel), strings.ReplaceAll(link, `\`, "/")))]
	})
}

// settle records moves that have been made both here and on the server, and brings in the files that they rewrote.
func (s *syncer) settle(ctx context.Context, moves []relocation, moved client.Moved) error {
	if err := s.editMoves(ctx, moves, func(f *File, m relocation) {
		for aside, base := range maps.Clone(f.Asides) { // they have come along, if their directory has
			if now := path.Join(path.Dir(m.to), path.Base(aside)); !s.exists(aside) && s.exists(now) {
				delete(f.Asides, aside)
				f.Asides[now] = base
			}
		}
		f.Path, f.Filename, f.Working, f.Moved = m.to, text.Clean(m.to), true, true
	}); err != nil {
		return err
	}
	for _, m := range moves {
		s.renamed[m.Path] = m.to
		s.outcomes = append(s.outcomes, Outcome{Path: m.to, Part: m.Part, Notes: nameNotes(m.to)}.note(Moved, "it was %s", m.Path))
	}
	if last := len(s.outcomes) - 1; last >= 0 {
		s.outcomes[last].Notes = append(s.outcomes[last].Notes, moved.Warnings...)
	}
	for _, file := range moved.Files {
		if file.Hash == file.FromHash {
			continue
		}
		f, err := s.File(file.PartNumber)
		o := Outcome{Path: file.To, Part: file.PartNumber}
		if err == nil && f.Part != "" {
			o, err = s.update(ctx, f, file.Hash, file.Size, func(f *File) { f.Working, f.Moved = true, true })
		}
		if err := s.note(ctx, o.note(cmp.Or(o.Action, Updated), "its links follow the move"), err); err != nil {
			return err
		}
	}
	return nil
}

func (s *syncer) editMoves(ctx context.Context, moves []relocation, change func(*File, relocation)) error {
	parts := make([]string, len(moves))
	for i, m := range moves {
		parts[i] = m.Part
		delete(s.owners, text.Key(m.Path))
	}
	s.touched = true
	return s.editMany(ctx, parts, func(i int, f *File) error {
		if f.Part != "" {
			change(f, moves[i])
			s.owners[text.Key(f.Path)] = f.Part
		}
		return nil
	})
}
