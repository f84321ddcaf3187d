package workspace

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/interlock-cad/interlock/internal/text"
)

const lostNote = "the server no longer has this item, as after a restore from a backup, or hides it from you; pushing it sends it again"

// noteLosses records which files the server has lost. One that it has only stopped delivering is not among them.
func (w *Workspace) noteLosses(ctx context.Context, v *survey) error {
	var changed []*File
	for i, f := range v.files {
		_, due := v.due[slot(f.Part)]
		_, hasHead := v.head(f)
		lost := f.Base != "" && !hasHead && !v.isRetired(f) && (f.Working || !due && !v.paused && !v.dropped[slot(f.Part)])
		if lost != f.Lost {
			changed = append(changed, &v.files[i])
		}
	}
	if len(changed) == 0 {
		return nil
	}
	parts := make([]string, len(changed))
	for i, f := range changed {
		parts[i], f.Lost, f.Working, f.Delivered = f.Part, !f.Lost, true, ""
	}
	return w.editMany(ctx, parts, func(i int, now *File) error {
		if now.Part != "" && now.Base == changed[i].Base {
			now.Lost, now.Working, now.Delivered = changed[i].Lost, true, ""
		}
		return nil
	})
}

// forgetSupplanted stops tracking the lost files whose path or part number another item now has. They are then new files.
func (w *Workspace) forgetSupplanted(ctx context.Context, v *survey) error {
	duePaths := sync.OnceValue(func() map[string]bool {
		paths := map[string]bool{}
		for _, e := range v.due {
			paths[text.Key(e.Filename)] = true
		}
		return paths
	})
	var supplanted []File
	v.files = slices.DeleteFunc(v.files, func(f File) bool {
		id := cmp.Or(v.due[slot(f.Part)].ItemID, v.items[slot(f.Part)].ID, f.ItemID)
		gone := id != cmp.Or(f.ItemID, id) || f.Lost && duePaths()[text.Key(f.Filename)]
		if gone {
			supplanted = append(supplanted, f)
		}
		return gone
	})
	if len(supplanted) == 0 {
		return nil
	}
	for _, f := range supplanted {
		if v.present[f.Path] {
			v.paths = append(v.paths, f.Path)
		}
	}
	return w.editMany(ctx, partsOf(supplanted), func(_ int, f *File) error { *f = File{}; return nil })
}
