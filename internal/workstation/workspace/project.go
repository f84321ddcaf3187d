package workspace

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/durable"
	"github.com/interlock-cad/interlock/internal/text"
)

// A folder follows either its workstation's subscriptions, or one project. A project's folder
// is registered below its workstation, and has subscriptions of its own.

// The policies that a project's folder follows.
const (
	FollowHead     = "head"
	FollowReleases = "latest_released"
)

// station is under which id the server knows a folder.
type station struct {
	ID  string `json:"id"`
	For string `json:"for"` // a digest of the login, the machine and the directory, so that no copy takes the id
}

// Project returns the project whose folder this is, or "".
func (w *Workspace) Project() (string, error) {
	h, err := w.header()
	return h.Project, err
}

// Follow makes the folder one of a project. Without a policy, it keeps the one that it has, or takes the head.
func (w *Workspace) Follow(ctx context.Context, project, policy string) error {
	return w.editHeader(ctx, func(h *header) {
		if policy = cmp.Or(policy, h.Policy, FollowHead); text.Key(h.Project) != text.Key(project) || h.Policy != policy {
			h.Project, h.Policy, h.Station = project, policy, station{}
		}
	})
}

// Station returns the id of the workstation, or of the folder if it is a project's.
func (w *Workspace) Station(ctx context.Context) (string, error) {
	h, err := w.header()
	if err != nil || h.Station.For == w.identity() {
		return h.Station.ID, err
	}
	return w.register(ctx)
}

// IsSubscribed reports whether the folder is known to follow anything.
func (w *Workspace) IsSubscribed(ctx context.Context) bool {
	id, err := w.Station(ctx)
	if err != nil {
		return false
	}
	subscriptions, _ := w.opts.API.Subscriptions(ctx, id)
	return len(subscriptions) > 0
}

func (w *Workspace) identity() string {
	return fmt.Sprintf("%.16x", sha256.Sum256(fmt.Appendf(nil, "%q %q", w.opts.Identity, w.Dir)))
}

func (w *Workspace) register(ctx context.Context) (string, error) {
	h, err := w.header()
	if err != nil {
		return "", err
	}
	registered, err := w.opts.Workstation(ctx)
	if err == nil && h.Project != "" {
		name := fmt.Sprintf("%.100s: %.90s", registered.Name, filepath.Base(w.Dir))
		fingerprint := sha256.Sum256(fmt.Appendf(nil, "%q %q %q", registered.Fingerprint, w.Dir, text.Key(h.Project)))
		if registered, err = w.opts.API.RegisterFolder(ctx, registered.ID, text.Portable(name), fmt.Sprintf("%x", fingerprint)); err == nil {
			err = w.subscribe(ctx, registered.ID, h)
		}
	}
	if err != nil {
		return "", err
	}
	return registered.ID, w.editHeader(ctx, func(h *header) { h.Station = station{registered.ID, w.identity()} })
}

// subscribe leaves out the parts of other projects that assemblies use: an item is shared only on purpose.
func (w *Workspace) subscribe(ctx context.Context, id string, h header) error {
	have, err := w.opts.API.Subscriptions(ctx, id)
	if err != nil {
		return err
	}
	policy := cmp.Or(h.Policy, FollowHead)
	switch i := slices.IndexFunc(have, func(s client.Subscription) bool {
		return s.Type == "project" && text.Key(s.Target) == text.Key(h.Project)
	}); {
	case i < 0:
		_, err = w.opts.API.Subscribe(ctx, client.Subscription{WorkstationID: id, Type: "project", Target: h.Project, Policy: policy})
	case have[i].Policy != policy:
		have[i].Policy, have[i].PinnedRevision = policy, 0
		_, err = w.opts.API.UpdateSubscription(ctx, have[i])
	}
	if client.Code(err) == client.CodeAlreadyExists { // another process was quicker
		return nil
	}
	return err
}

// BeginProject readies the folder for an import of all of it into a project, whose folder it then is.
// If it was another project's, as a copy is, it forgets that project's items, and returns that project.
// A folder that follows its workstation's subscriptions goes on doing so.
func (w *Workspace) BeginProject(ctx context.Context, project string) (was string, err error) {
	h, err := w.header()
	files, filesErr := w.Files()
	if err := cmp.Or(err, filesErr); err != nil || text.Key(h.Project) == text.Key(project) {
		return "", err
	}
	if was = h.Project; was == "" && len(files) > 0 {
		if was, err = w.otherProject(ctx, files, project); err != nil {
			return "", err
		}
		subscribed := slices.ContainsFunc(files, func(f File) bool { return f.Delivered != "" })
		if isCopy := h.Dir != "" && h.Dir != w.Dir; subscribed && (was == "" || !isCopy) {
			return "", nil
		}
	}
	if was != "" {
		if err := w.forgetAll(ctx, files); err != nil {
			return "", err
		}
	}
	return was, w.Follow(ctx, project, FollowHead)
}

// otherProject returns a project that some of the files are in, if none is in the given one.
func (w *Workspace) otherProject(ctx context.Context, files []File, project string) (other string, err error) {
	items, err := w.lookUp(ctx, files)
	for _, f := range files {
		if item := items[slot(f.Part)]; isIn(item, project) {
			return "", nil
		} else if other == "" && len(item.Projects) > 0 {
			other = item.Projects[0]
		}
	}
	return other, err
}

func (w *Workspace) forgetAll(ctx context.Context, files []File) error {
	if ops, err := w.Outbox.List(ctx); err != nil || len(ops) > 0 {
		return cmp.Or(err, errors.New("this folder's outbox has pushes to its old project; send or drop them with `interlock outbox`, and import again"))
	}
	return w.editMany(ctx, partsOf(files), func(_ int, f *File) error { *f = File{}; return nil })
}

// CheckClone refuses a directory that cannot become a project's folder.
func CheckClone(dir, project string) error {
	found, err := Find(dir)
	if errors.Is(err, ErrNotFound) {
		if info, err := os.Stat(dir); err == nil && !info.IsDir() {
			return fmt.Errorf("%s is a file", dir)
		}
		return nil
	}
	var h header
	abs, absErr := absolute(dir)
	if err := cmp.Or(err, absErr, durable.ReadJSON(filepath.Join(found, stateDir, "workspace.json"), &h)); err != nil {
		return err
	}
	switch files, _ := (&Workspace{Dir: found}).Files(); {
	case found != abs:
		return fmt.Errorf("%s is inside the synced folder %s; choose a place outside it", dir, found)
	case h.Project == "" && len(files) > 0:
		return fmt.Errorf("%s follows this workstation's subscriptions; choose another directory", dir)
	case h.Project != "" && text.Key(h.Project) != text.Key(project):
		return fmt.Errorf("%s is the folder of the project %s; choose another directory", dir, h.Project)
	}
	return nil
}

func partsOf(files []File) []string {
	parts := make([]string, len(files))
	for i, f := range files {
		parts[i] = f.Part
	}
	return parts
}
