package workspace

import (
	"context"

	"github.com/interlock-cad/interlock/internal/text"
)

const retiredNote = "it was deleted for the team, but has changes of yours; `interlock undelete` brings it back, or delete your copy"

// notDue deals with a tracked file that no subscription delivers.
func (s *syncer) notDue(ctx context.Context, f File, sameWorkstation bool) (Outcome, error) {
	o := Outcome{Path: f.Path, Part: f.Part}
	switch head, known := s.survey.head(f); {
	case f.Lost && s.exists(f.Path):
		return o.note(Lost, lostNote), nil
	case s.isRetired(f):
		return s.remove(ctx, f, retiredNote, func(File) bool { return false })
	case f.Lost || f.Delivered != "":
		return s.remove(ctx, f, "it is no longer subscribed to, but may have work of yours in it", func(now File) bool { return now.Working || !sameWorkstation })
	case !known || head.Hash == f.Base && head.Filename == f.Filename: // one that is missing stays so: nothing asks for it
		return o, nil
	default:
		return s.bringTo(ctx, f, head, func(*File) {})
	}
}

// remove takes a file out of the folder, unless it is modified, open or to be kept.
func (s *syncer) remove(ctx context.Context, f File, whyLeft string, keep func(File) bool) (Outcome, error) {
	o := Outcome{Path: f.Path, Part: f.Part}
	onServer, err := s.opts.API.HasFile(ctx, f.Part, f.Base)
	if err != nil {
		return o, err
	}
	err = s.edit(ctx, f.Part, func(f *File) error {
		if f.Part == "" {
			return nil
		}
		local, err := s.hash(f.Path)
		if err != nil {
			return err
		}
		if local != "" && (local != f.Base || keep(*f) || s.isHeld(f.Part)) {
			if local == f.Base && s.isHeld(f.Part) {
				whyLeft = "it is no longer delivered, but is open in FreeCAD"
			}
			f.Delivered, f.Working = "", true
			o = o.note(Left, "%s", whyLeft)
			return nil
		}
		if local != "" {
			aside, err := s.setAside(f.Path, local)
			if backup := backupPath(f.Path, local); err == nil && !onServer {
				o, err = o.note(Removed, "the server no longer offers it; a copy stays for a month at %s", backup), s.root.Rename(aside, backup)
			} else if err == nil {
				err = s.root.Remove(aside)
			}
			if err != nil {
				return err
			}
		}
		s.prune(f.Path)
		delete(s.owners, text.Key(f.Path))
		*f, o.Action = File{}, Removed
		return nil
	})
	return o, err
}
