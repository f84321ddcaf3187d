package checkpoints

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"path"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/merge"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/blobs"
)

// openFiles holds the FreeCAD documents that one request has open.
type openFiles struct {
	*Service
	files []*os.File
	busy  bool // it has one of the service's slots for readers
}

// opened is a stored file as a document, or why it is not one.
type opened struct {
	doc  *document.Document
	flaw error
}

// warnings says why FreeCAD could not load a document whole, though the server can.
func (o opened) warnings(name string) (warnings []string) {
	if o.doc == nil {
		return nil
	}
	for _, flaw := range o.doc.Flaws() {
		warnings = append(warnings, "FreeCAD could not load "+name+" whole: "+flaw)
	}
	return warnings
}

func (d *openFiles) close() {
	for _, f := range d.files {
		_ = f.Close()
	}
	if d.busy {
		<-d.readers
	}
}

func hasFreeCADName(filename string) bool { return strings.EqualFold(path.Ext(filename), ".FCStd") }

// open reads a stored file. It goes by content; the name only makes it look harder.
func (d *openFiles) open(ctx context.Context, hash, filename string) (opened, error) {
	f, err := d.cfg.Vault.OpenLocal(ctx, hash, document.SniffLength, func(head []byte) bool {
		return document.Sniff(head) || hasFreeCADName(filename)
	})
	if f == nil {
		return opened{flaw: document.ErrForeign}, err
	}
	d.files = append(d.files, f)
	if err := d.takeSlot(ctx); err != nil {
		return opened{}, err
	}
	return read(f)
}

// takeSlot waits for one of the service's slots for readers, unless the request has one.
func (d *openFiles) takeSlot(ctx context.Context) error {
	if !d.busy {
		select {
		case d.readers <- struct{}{}:
			d.busy = true
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

func read(f *os.File) (opened, error) {
	info, err := f.Stat()
	if err != nil {
		return opened{}, problem.Unavailable("server's disk", err)
	}
	doc, flaw := document.Read(f, info.Size())
	if errors.As(flaw, new(*fs.PathError)) {
		return opened{}, problem.Unavailable("server's disk", flaw)
	}
	return opened{doc, flaw}, nil
}

// store makes a merge's result durable, and reads it back. A flaw means that it could not be made.
func (d *openFiles) store(ctx context.Context, accountID string, result *merge.Result) (blobs.Blob, opened, error) {
	f, err := d.cfg.Vault.Scratch()
	if err != nil {
		return blobs.Blob{}, opened{}, err
	}
	d.files = append(d.files, f)
	if err := result.Write(f); errors.As(err, new(*fs.PathError)) {
		return blobs.Blob{}, opened{}, problem.Unavailable("server's disk", err)
	} else if err != nil {
		return blobs.Blob{}, opened{flaw: err}, nil // the fault is in one of the files
	}
	merged, err := read(f)
	if merged.doc == nil {
		return blobs.Blob{}, merged, err
	}
	spooled, err := d.cfg.Vault.Spool(io.NewSectionReader(f, 0, math.MaxInt64))
	if err != nil {
		return blobs.Blob{}, merged, err
	}
	defer spooled.Discard()
	return spooled.Blob, merged, d.cfg.Vault.Keep(ctx, accountID, spooled)
}
