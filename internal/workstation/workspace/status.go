package workspace

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/client"
)

// State is how a file stands.
type State struct {
	Path string `json:"path"`
	Part string `json:"part_number,omitempty"`
	// Local is current, modified, queued, kept, missing, lost, unreadable, set aside or untracked.
	Local string `json:"state"`
	// Behind is set if a sync would bring a change. It is not, if the server was not asked.
	Behind bool   `json:"behind"`
	Note   string `json:"note,omitempty"`
}

// Status lists the folder's files. It asks the server only if given a workstation.
func (w *Workspace) Status(ctx context.Context, workstationID string) ([]State, error) {
	files, err := w.Files()
	queued, queueErr := w.queued(ctx)
	present, walkErr := scanFolder(w.root.FS(), ".")
	if err := cmp.Or(err, queueErr, walkErr); err != nil {
		return nil, err
	}
	wanted, err := w.wanted(ctx, files, workstationID) // which also marks the lost ones
	if err != nil {
		return nil, err
	}

	paths := make([]string, len(files))
	for i, f := range files {
		paths[i] = f.Path
	}
	prints, err := w.fingerprints(paths)
	if err != nil {
		return nil, err
	}
	states, known := []State{}, map[string]bool{}
	for i, f := range files {
		hash, err := prints[i].hash, prints[i].err
		s := State{Path: f.Path, Part: f.Part, Local: "modified", Behind: cmp.Or(wanted[slot(f.Part)].Hash, f.Base) != f.Base}
		switch {
		case err != nil:
			s.Local, s.Note = "unreadable", err.Error()
		case f.Lost && hash != "":
			s.Local, s.Note = "lost", lostNote
		case hash == "" && w.isBeingSaved(f.Path):
		case hash == "":
			s.Local = "missing"
		case hash == queued[slot(f.Part)]:
			s.Local = "queued"
		case hash == f.Base && queued[slot(f.Part)] == "":
			s.Local = "current"
		case f.Kept != nil && f.Kept.Hash == hash:
			s.Local, s.Note = "kept", f.Kept.Message
		}
		delete(wanted, slot(f.Part))
		states, known[f.Path] = append(states, s), true
		for aside := range f.Asides {
			if known[aside] = true; w.exists(aside) {
				states = append(states, State{Path: aside, Part: f.Part, Local: "set aside", Note: "push it and `interlock resolve` the conflict, unless you have; then delete it"})
			}
		}
	}
	for _, e := range wanted {
		states = append(states, State{Path: e.Filename, Part: e.PartNumber, Local: "missing", Behind: true})
	}
	for _, p := range present.paths {
		if !known[p] {
			states = append(states, State{Path: p, Local: "untracked"})
		}
	}
	for _, o := range present.skipped {
		if o.Action == Failed {
			states = append(states, State{Path: o.Path, Local: "unreadable", Note: o.Notes[0]})
		}
	}
	slices.SortFunc(states, func(a, b State) int { return strings.Compare(a.Path, b.Path) })
	return states, nil
}

// wanted returns, by slot, the file that a sync would bring for each item.
func (w *Workspace) wanted(ctx context.Context, files []File, workstationID string) (map[string]client.Entry, error) {
	wanted := map[string]client.Entry{}
	if workstationID == "" {
		return wanted, nil
	}
	entries, err := w.opts.API.Subscribed(ctx, workstationID)
	heads, headErr := w.heads(ctx, files)
	if headErr == nil {
		_, headErr = w.noteLosses(ctx, files, heads)
	}
	for _, e := range entries {
		wanted[slot(e.PartNumber)] = e
	}
	for _, f := range files {
		if head := heads[slot(f.Part)]; f.Working && head != nil {
			wanted[slot(f.Part)] = client.Entry{Hash: head.Hash}
		}
	}
	return wanted, cmp.Or(err, headErr)
}
