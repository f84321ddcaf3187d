package workspace

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"os"

	"github.com/interlock-cad/interlock/internal/freecad/delta"
	"github.com/interlock-cad/interlock/internal/freecad/document"
)

// The folder keeps a copy of each large FreeCAD file's base, so that only
// differences need be sent either way. Losing one costs a whole transfer, no more.

func (w *Workspace) basePath(part string) string { return w.private("bases", slotName(part)) }

// keepBase copies a file that has just become an item's base.
func (w *Workspace) keepBase(part, path string) {
	f, err := os.Open(path)
	if err != nil {
		return
	}
	defer f.Close()
	head := make([]byte, document.SniffLength)
	info, err := f.Stat()
	if _, _ = f.ReadAt(head, 0); err == nil && info.Size() >= delta.MinSize && info.Size() <= delta.MaxSize && document.Sniff(head) {
		if content, err := io.ReadAll(f); err == nil { // its hash is checked before each use, so it needs no flush
			_ = os.WriteFile(w.basePath(part), content, 0o600)
		}
	}
}

// hasBase reports whether the copy that is kept for a file is its base.
func (w *Workspace) hasBase(f File) bool {
	kept, err := os.Open(w.basePath(f.Part))
	if err != nil {
		return false
	}
	defer kept.Close()
	sum := sha256.New()
	_, err = io.Copy(sum, kept)
	return err == nil && fmt.Sprintf("%x", sum.Sum(nil)) == f.Base
}

// patch tries to make a file from the item's base.
func (w *Workspace) patch(ctx context.Context, part, hash, rel string) {
	content, err := os.ReadFile(w.basePath(part))
	if err == nil && hashOf(content) != hash {
		content, err = w.opts.API.PatchFile(ctx, part, hash, content)
	}
	if err == nil {
		_ = w.root.WriteFile(rel, content, 0o666)
	}
}

func hashOf(content []byte) string { return fmt.Sprintf("%x", sha256.Sum256(content)) }
