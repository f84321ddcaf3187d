package workspace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/client/outbox"
	"github.com/interlock-cad/interlock/internal/durable"
	"github.com/interlock-cad/interlock/internal/workstation/sinks"
)

const (
	stateDir = ".interlock"
	format   = 2
)

// Options set up a Workspace.
type Options struct {
	API       *client.Client
	ServerURL string
	Router    *sinks.Router
	// Workstation registers this machine. Identity differs for each login and machine.
	Workstation func(context.Context) (client.Workstation, error)
	Identity    string
	// Notify, if set, hears from the outbox, once the folder's state has taken a notice in.
	Notify func(outbox.Notice)
	// Progress, if set, returns what to tell of a transfer's bytes.
	Progress func(name string) func(done, total int64)
}

// Workspace is an open folder.
type Workspace struct {
	Dir    string
	Outbox *outbox.Outbox

	opts Options
	root durable.Root
}

type header struct {
	Format      int    `json:"format"`
	Server      string `json:"server"`
	ID          string `json:"id,omitempty"`          // in the origins of its documents
	Workstation string `json:"workstation,omitempty"` // whose subscriptions it last followed
	Dir         string `json:"dir,omitempty"`         // where it was then

	Project string  `json:"project,omitempty"` // whose folder it is
	Policy  string  `json:"policy,omitempty"`  // with which it follows that
	Station station `json:"station,omitzero"`
}

// ErrNotFound means that a path is in no synced folder.
var ErrNotFound = errors.New("not in a synced folder; make one with `interlock sync DIR` or `interlock import DIR`")

// Find returns the synced folder that holds path.
func Find(path string) (string, error) {
	dir, err := absolute(path)
	for ; err == nil; dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, stateDir, "workspace.json")); err == nil {
			return dir, nil
		}
		if dir == filepath.Dir(dir) {
			err = fmt.Errorf("%s: %w", path, ErrNotFound)
		}
	}
	return "", err
}

// IsPlain reports whether a directory is in no synced folder, and has nothing where one keeps its state.
func IsPlain(dir string) bool {
	_, findErr := Find(dir)
	_, statErr := os.Lstat(filepath.Join(dir, stateDir))
	return errors.Is(findErr, ErrNotFound) && errors.Is(statErr, os.ErrNotExist)
}

// absolute resolves the links in a path, as far as it exists.
func absolute(path string) (string, error) {
	path, err := filepath.Abs(path)
	if resolved, linkErr := filepath.EvalSymlinks(path); linkErr == nil || err != nil || filepath.Dir(path) == path {
		return cmp.Or(resolved, path), err
	}
	dir, err := absolute(filepath.Dir(path))
	return filepath.Join(dir, filepath.Base(path)), err
}

// Open opens the synced folder that holds path. With create set, path becomes one if there is none.
func Open(path string, create bool, opts Options) (*Workspace, error) {
	opts.ServerURL = strings.TrimRight(opts.ServerURL, "/")
	dir, err := Find(path)
	if errors.Is(err, ErrNotFound) && create {
		if dir, err = absolute(path); err == nil {
			err = errors.Join(os.MkdirAll(dir, 0o777), durable.WriteJSON(filepath.Join(dir, stateDir, "workspace.json"), header{Format: format, Server: opts.ServerURL}))
		}
	}
	if err != nil {
		return nil, err
	}
	w := &Workspace{Dir: dir, opts: opts}
	h, err := w.header()
	switch {
	case err != nil:
		return nil, err
	case h.Format > format:
		return nil, fmt.Errorf("%s was set up by a newer interlock", dir)
	case h.Server != opts.ServerURL:
		return nil, fmt.Errorf("%s is synced with %s, not %s; log in to that, or if the server has moved, edit %s",
			dir, h.Server, opts.ServerURL, w.private("workspace.json"))
	}
	for _, sub := range []string{"partial", "replaced", "open", "bases"} {
		if err := os.MkdirAll(w.private(sub), 0o700); err != nil {
			return nil, err
		}
	}
	if _, err := os.Stat(w.private("state.db")); err != nil || h.Format < format {
		if err := w.upgrade(); err != nil {
			return nil, err
		}
	}
	if w.Outbox, err = outbox.Open(w.private("outbox"), opts.API, outbox.Options{
		Base:   func(op outbox.Op) string { return w.basePath(op.Target) },
		Notify: w.takeIn, Progress: func(op outbox.Op) func(int64, int64) { return w.progress(op.Target) },
	}); err != nil {
		return nil, err
	}
	w.root, err = durable.OpenRoot(dir)
	return w, err
}

// upgrade brings the folder's state to the present format. Interrupted, it can be run again.
func (w *Workspace) upgrade() error {
	unlock, err := durable.Lock(context.Background(), w.private("state.lock"))
	if err != nil {
		return err
	}
	defer unlock()
	h, err := w.header()
	if err != nil {
		return err
	}
	if h.Format < format { // the first release may have used the folder since an earlier try
		if err := durable.IgnoreMissing(os.Remove(w.private("state.db"))); err != nil {
			return err
		}
	}
	if err := w.prepareStore(); err != nil || h.Format == format {
		return err
	}
	h.Format = format
	if err := durable.WriteJSON(w.private("workspace.json"), h); err != nil {
		return err
	}
	// A process of the first release that is still running then fails, and does not take the folder for empty.
	return errors.Join(os.RemoveAll(w.private("files")), os.WriteFile(w.private("files"), nil, 0o600))
}

// Close closes the folder.
func (w *Workspace) Close() error { return w.root.Close() }

// Abandon closes a folder that was plain and tracks nothing, and makes it plain again.
func (w *Workspace) Abandon() error { return errors.Join(w.Close(), os.RemoveAll(w.private())) }

func (w *Workspace) private(names ...string) string {
	return filepath.Join(append([]string{w.Dir, stateDir}, names...)...)
}

func (w *Workspace) header() (h header, err error) {
	err = durable.ReadJSON(w.private("workspace.json"), &h)
	return h, err
}

func (w *Workspace) editHeader(ctx context.Context, change func(*header)) error {
	unlock, err := durable.Lock(ctx, w.private("state.lock"))
	if err != nil {
		return err
	}
	defer unlock()
	h, err := w.header()
	before := h
	if change(&h); err != nil || h == before {
		return err
	}
	return durable.WriteJSON(w.private("workspace.json"), h)
}

func (w *Workspace) progress(name string) func(done, total int64) {
	if w.opts.Progress == nil {
		return func(int64, int64) {}
	}
	return w.opts.Progress(name)
}

// Rel returns a path as the folder's state has it: relative, with forward slashes.
func (w *Workspace) Rel(path string) (string, error) {
	abs, err := absolute(path)
	rel, relErr := filepath.Rel(w.Dir, abs)
	if err != nil || relErr != nil || !filepath.IsLocal(rel) {
		return "", cmp.Or(err, fmt.Errorf("%s is outside the synced folder %s", path, w.Dir))
	}
	return filepath.ToSlash(rel), nil
}

// isDenied reports whether the server has refused the login, or its right to do this.
func isDenied(err error) bool {
	code := client.Code(err)
	return code == client.CodeUnauthorized || code == client.CodeForbidden
}
