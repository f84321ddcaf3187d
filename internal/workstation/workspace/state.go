package workspace

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"go.etcd.io/bbolt"

	"github.com/interlock-cad/interlock/client/outbox"
	"github.com/interlock-cad/interlock/internal/durable"
	"github.com/interlock-cad/interlock/internal/text"
)

// File is what the folder knows of one item.
type File struct {
	Part     string `json:"part_number,omitempty"`
	ItemID   string `json:"item_id,omitempty"`  // if known; a part number that a restore has freed may be given again
	Path     string `json:"path,omitempty"`     // here
	Filename string `json:"filename,omitempty"` // on the server
	Base     string `json:"base,omitempty"`     // the file of the head's past that the local one was made from

	Delivered   string `json:"delivered,omitempty"`   // what its subscription last brought
	Working     bool   `json:"working,omitempty"`     // it follows the head instead
	Uncommitted bool   `json:"uncommitted,omitempty"` // a checkpoint has been pushed since the last revision
	Unannounced bool   `json:"unannounced,omitempty"` // its last push told no subscriber
	Moved       bool   `json:"moved,omitempty"`       // a move has changed its name or its links since the last revision
	Lost        bool   `json:"lost,omitempty"`        // the server no longer has the item

	Private bool   `json:"private,omitempty"` // its changes are not to be shared yet
	Stamped bool   `json:"stamped,omitempty"` // an add-on has had it open, so it may carry an origin
	Origin  string `json:"origin,omitempty"`  // the last that is known to go with its base

	Kept   *Kept             `json:"kept,omitempty"`
	Asides map[string]string `json:"asides,omitempty"` // local changes that were set beside it, with their bases
}

// Kept is a push that the server holds but could not accept.
type Kept struct {
	Hash         string `json:"hash"`
	CheckpointID string `json:"checkpoint_id"`
	Message      string `json:"message"`
	Code         string `json:"code,omitempty"`
}

// slot is an item's key in the folder's state, and slotName that as the name of a file.
func slot(part string) string     { return text.Key(part) }
func slotName(part string) string { return fmt.Sprintf("%.10x", sha256.Sum256([]byte(slot(part)))) }

// texts are the fields that every file has. They are stored first, each ending in a zero byte,
// and then any others as JSON. So a large folder is read without parsing.
func (f *File) texts() [6]*string {
	return [...]*string{&f.Part, &f.ItemID, &f.Path, &f.Filename, &f.Base, &f.Delivered}
}

func encode(f File) (value []byte) {
	for _, s := range f.texts() {
		value, *s = append(append(value, *s...), 0), ""
	}
	if rest, _ := json.Marshal(f); len(rest) > len("{}") {
		value = append(value, rest...)
	}
	return value
}

func (f *File) decode(value []byte) error {
	rest := string(value)
	for _, s := range f.texts() {
		*s, rest, _ = strings.Cut(rest, "\x00")
	}
	if rest == "" {
		return nil
	}
	return json.Unmarshal([]byte(rest), f)
}

// Files returns the tracked files, by path.
func (w *Workspace) Files() (files []File, err error) {
	err = w.view(func(tx *bbolt.Tx) (err error) {
		files, err = readFiles(tx)
		return err
	})
	if errors.Is(err, os.ErrNotExist) { // a dry run does not upgrade the folder
		return w.firstFormatFiles()
	}
	return files, err
}

func readFiles(tx *bbolt.Tx) ([]File, error) {
	files := make([]File, 0, tx.Bucket(filesBucket).Stats().KeyN)
	err := tx.Bucket(filesBucket).ForEach(func(_, value []byte) error {
		files = append(files, File{})
		return files[len(files)-1].decode(value)
	})
	slices.SortFunc(files, func(a, b File) int { return strings.Compare(a.Path, b.Path) })
	return files, err
}

// IsEmpty reports whether no file is tracked.
func (w *Workspace) IsEmpty() (empty bool) {
	_ = w.view(func(tx *bbolt.Tx) error {
		first, _ := tx.Bucket(filesBucket).Cursor().First()
		empty = first == nil
		return nil
	})
	return empty
}

// File returns what is known of an item; its Part is empty if it is not tracked.
func (w *Workspace) File(part string) (File, error) {
	files, err := w.filesOf([]string{part})
	return files[0], err
}

func (w *Workspace) filesOf(parts []string) ([]File, error) {
	files := make([]File, len(parts))
	return files, w.view(func(tx *bbolt.Tx) (err error) {
		for i, part := range parts {
			if value := tx.Bucket(filesBucket).Get([]byte(slot(part))); value != nil {
				err = errors.Join(err, files[i].decode(value))
			}
		}
		return err
	})
}

// At returns the file that is, or was set aside, at a path. Its Part is empty if there is none.
func (w *Workspace) At(rel string) (File, error) {
	files, err := w.Files()
	for _, same := range []func(a, b string) bool{
		func(a, b string) bool { return a == b },
		func(a, b string) bool { return text.Key(a) == text.Key(b) && w.sameFile(a, b) }, // where case does not count
	} {
		for _, f := range files {
			if _, aside := f.Asides[rel]; aside || same(f.Path, rel) {
				return f, err
			}
		}
	}
	return File{}, err
}

func (w *Workspace) sameFile(a, b string) bool {
	first, errA := w.root.Stat(a)
	second, errB := w.root.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}

// edit changes what is known of an item, while no other process does. Clearing its Part forgets it.
func (w *Workspace) edit(ctx context.Context, part string, change func(*File) error) error {
	return w.editMany(ctx, []string{part}, func(_ int, f *File) error { return change(f) })
}

// editMany is edit for several items, in one commit. If one change fails, none is stored.
func (w *Workspace) editMany(ctx context.Context, parts []string, change func(i int, f *File) error) error {
	unlock, err := durable.Lock(ctx, w.private("state.lock"))
	if err != nil {
		return err
	}
	defer unlock()
	files, err := w.filesOf(parts)
	if err != nil {
		return err
	}
	changed, vacated := map[string][]byte{}, map[string][]byte{}
	for i, f := range files {
		before := encode(f)
		if err := change(i, &f); err != nil {
			return err
		}
		if after := encode(f); bytes.Equal(before, after) {
			continue
		} else if changed[slot(parts[i])] = after; f.Part == "" {
			changed[slot(parts[i])] = nil
			_ = os.Remove(w.basePath(parts[i]))
		}
		if was := files[i].Path; was != "" && was != f.Path {
			vacated[was] = nil
		}
	}
	if len(changed) == 0 {
		return nil
	}
	return w.commit(func(tx *bbolt.Tx) error {
		return errors.Join(putAll(tx.Bucket(filesBucket), changed), putAll(tx.Bucket(indexBucket), vacated))
	})
}

// queued returns, by slot, the hash of each item's last push that waits to move the head.
func (w *Workspace) queued(ctx context.Context) (map[string]string, error) {
	ops, err := w.Outbox.List(ctx)
	hashes := map[string]string{}
	for _, op := range ops {
		if op.Refusal == nil && !op.IsAutosave() {
			hashes[slot(op.Target)] = op.Hash
		}
	}
	return hashes, err
}

// takeIn records the server's answer to a push. Only an accepted one becomes the base.
func (w *Workspace) takeIn(n outbox.Notice) (err error) {
	if (n.Event == outbox.Delivered || n.Event == outbox.Refused) && !n.Op.IsAutosave() {
		err = w.edit(context.Background(), n.Op.Target, func(f *File) error {
			if n.Event == outbox.Delivered {
				w.keepBase(f.Part, w.Outbox.ContentPath(n.Op))
				f.Base, f.Working, f.Uncommitted, f.Kept = n.Op.Hash, true, n.Op.Kind == outbox.Checkpoint, nil
				f.Moved = f.Moved && f.Uncommitted
			} else if refusal := n.Op.Refusal; refusal.CheckpointID != "" {
				f.Kept = &Kept{n.Op.Hash, refusal.CheckpointID, refusal.Message, refusal.Code}
			}
			return nil
		})
	}
	if w.opts.Notify != nil && err == nil {
		w.opts.Notify(n)
	}
	return err
}

// Hold says that a program has an item's file open, until release is called or the
// process ends. A sync leaves such a file alone: the program would save over what came in.
func (w *Workspace) Hold(part string) (release func(), err error) {
	release, err = durable.TryLock(w.private("open", slotName(part)))
	if release == nil { // another has it open too, which protects it as well
		release = func() {}
	}
	return release, err
}

func (w *Workspace) isHeld(part string) bool {
	path := w.private("open", slotName(part))
	if _, err := os.Stat(path); err != nil {
		return false
	}
	release, _ := durable.TryLock(path)
	if release != nil {
		release()
	}
	return release == nil
}
