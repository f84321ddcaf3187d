package workspace

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/recordrules"
)

// An open document carries its own base, as an origin in its Meta property: "<owner> <base> <nonce>".
// So the base travels into FreeCAD's recovery files, its backups and copies made with Save As. The owner
// stands for one item in one folder. The add-on changes the nonce around each save, so no two files share one
// unless the later was made from the earlier without the add-on.

// Origin returns a file's origin without the nonce.
func (w *Workspace) Origin(ctx context.Context, f File) (string, error) {
	h, err := w.header()
	if err == nil && h.ID == "" {
		err = w.editHeader(ctx, func(now *header) { now.ID = cmp.Or(now.ID, rand.Text()); h = *now })
	}
	return owner(h, f.Part) + " " + f.Base, err
}

func owner(h header, part string) string {
	return fmt.Sprintf("%.8x", sha256.Sum256([]byte(h.ID+slot(part))))
}

// BaseIn returns the base that an origin names, or "" unless it was written for this item in this folder.
func (w *Workspace) BaseIn(origin, part string) string {
	h, err := w.header()
	if fields := strings.Fields(origin); err == nil && h.ID != "" && len(fields) == 3 && fields[0] == owner(h, part) && recordrules.IsHash(fields[1]) {
		return fields[1]
	}
	return ""
}

// OriginOf returns the origin that a file has, or "".
func OriginOf(path string) string {
	doc, err := document.Open(path)
	if err != nil {
		return ""
	}
	defer doc.Close()
	for _, item := range doc.Self.Prop("Meta").Value().Children() {
		if item.Attr("key") == change.OriginKey {
			return item.Attr("value")
		}
	}
	return ""
}

// FollowOrigin corrects the base of a file that has been replaced by another state of the same document.
// Otherwise its push would undo all that the folder has had since.
func (w *Workspace) FollowOrigin(ctx context.Context, f File) (File, error) {
	if !f.Stamped {
		return f, nil
	}
	origin := OriginOf(w.abs(f.Path))
	base := w.BaseIn(origin, f.Part)
	if origin == f.Origin || base == "" {
		return f, nil
	}
	err := w.edit(ctx, f.Part, func(now *File) error {
		local, err := w.hash(now.Path)
		if now.Origin = origin; err == nil && local != now.Base {
			now.Base, now.Working = base, true
		}
		f = *now
		return err
	})
	return f, err
}
