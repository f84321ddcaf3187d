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
	"github.com/interlock-cad/interlock/internal/freecad/meter"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/items"
)

// openFiles holds the FreeCAD documents that one request has open. See [Service.withFiles].
type openFiles struct {
	*Service
	meter *meter.Meter
	files []*os.File
	head  *opened // once it has been read

	result int64 // the bytes that stay in use after the work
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
}

func hasFreeCADName(filename string) bool { return strings.EqualFold(path.Ext(filename), ".FCStd") }

// mayBeDocument goes by a file's first bytes; its name only makes it look harder.
func mayBeDocument(head []byte, filename string) bool {
	return document.Sniff(head) || hasFreeCADName(filename)
}

// open reads a stored file.
func (d *openFiles) open(ctx context.Context, hash, filename string) (opened, error) {
	f, err := d.cfg.Vault.OpenLocal(ctx, hash, document.SniffLength, func(head []byte) bool { return mayBeDocument(head, filename) })
	if f == nil {
		return opened{flaw: document.ErrForeign}, err
	}
	d.files = append(d.files, f)
	return d.read(f)
}

// openSpooled reads a file that is not stored yet.
func (d *openFiles) openSpooled(file *blobs.Spooled, filename string) (opened, error) {
	f, err := os.Open(file.Path)
	if err != nil {
		return opened{}, problem.Unavailable("server's disk", err)
	}
	d.files = append(d.files, f)
	head := make([]byte, min(int64(document.SniffLength), file.Size))
	if _, err := io.ReadFull(f, head); err != nil {
		return opened{}, problem.Unavailable("server's disk", err)
	} else if !mayBeDocument(head, filename) {
		return opened{flaw: document.ErrForeign}, nil
	}
	return d.read(f)
}

// openHead reads the head, once for all who ask.
func (d *openFiles) openHead(ctx context.Context, head items.File) (opened, error) {
	if d.head == nil {
		file, err := d.open(ctx, head.Hash, head.Filename)
		if err != nil {
			return file, err
		}
		d.head = &file
	}
	return *d.head, nil
}

func (d *openFiles) read(f *os.File) (opened, error) {
	info, err := f.Stat()
	if err != nil {
		return opened{}, problem.Unavailable("server's disk", err)
	}
	var doc *document.Document
	var flaw error
	kept := d.meter.Kept()
	err = d.meter.Run(func() error {
		doc, flaw = document.ReadWith(d.meter, f, info.Size())
		return nil
	})
	if limit, past := pastLimit(err); past {
		flaw = limit
	} else if err != nil {
		return opened{}, err
	}
	if flaw != nil {
		d.meter.Forget(kept)
	}
	if errors.As(flaw, new(*fs.PathError)) {
		return opened{}, problem.Unavailable("server's disk", flaw)
	}
	return opened{doc, flaw}, nil
}

// write makes a file on the node's own disk, and reads it back. A flaw means that it could not be made.
func (d *openFiles) write(content func(io.Writer) error) (*os.File, opened, error) {
	f, err := d.cfg.Vault.Scratch()
	if err != nil {
		return nil, opened{}, err
	}
	d.files = append(d.files, f)
	if err := content(f); errors.As(err, new(*fs.PathError)) {
		return nil, opened{}, problem.Unavailable("server's disk", err)
	} else if err != nil {
		return nil, opened{flaw: err}, nil //nolint:nilerr // the fault is in one of the files
	}
	made, err := d.read(f)
	return f, made, err
}

// store is write for a file that must be durable.
func (d *openFiles) store(ctx context.Context, accountID string, content func(io.Writer) error) (blobs.Blob, opened, error) {
	f, made, err := d.write(content)
	if made.doc == nil {
		return blobs.Blob{}, made, err
	}
	spooled, err := d.cfg.Vault.Spool(io.NewSectionReader(f, 0, math.MaxInt64))
	if err != nil {
		return blobs.Blob{}, made, err
	}
	defer spooled.Discard()
	return spooled.Blob, made, d.cfg.Vault.Keep(ctx, accountID, spooled)
}
