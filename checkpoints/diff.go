package checkpoints

import (
	"context"
	"crypto/sha256"
	"fmt"
	"strconv"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/words"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/items"
)

type diffInput struct {
	items.Path
	From string `query:"from" required:"true" doc:"A revision number, a checkpoint id, a hash, or head."`
	To   string `query:"to" doc:"The same; by default, head."`
}

type difference struct {
	From    string         `json:"from_hash"`
	To      string         `json:"to_hash"`
	Changes []words.Change `json:"changes"`

	Warnings []string `json:"warnings" doc:"Why FreeCAD could not load one of the two whole."`
}

func (s *Service) diff(ctx context.Context, c *api.Call, in *diffInput) (out difference, err error) {
	item, err := items.Find(ctx, s.db, c.Caller, in.PartNumber)
	if err != nil {
		return out, err
	}
	err = s.withFiles(ctx, c, func(d *openFiles) (err error) {
		out, err = d.compare(ctx, c.Caller, item, in)
		return err
	})
	if limit, past := pastLimit(err); past {
		err = problem.Limit("the two files cannot be compared: %v", limit)
	}
	return out, err
}

func (d *openFiles) compare(ctx context.Context, caller api.Caller, item items.Ref, in *diffInput) (out difference, err error) {
	out.Warnings = []string{}
	open := func(field, version string) (string, *document.Document, error) {
		file, err := d.selectFile(ctx, caller, item, parseVersion(version))
		if err != nil {
			return "", nil, err
		}
		opened, err := d.open(ctx, file.Hash, file.Filename)
		if limit, past := pastLimit(opened.flaw); past {
			err = limit
		} else if err == nil && opened.flaw != nil {
			err = problem.Invalid(field, "that file cannot be compared: %v", opened.flaw)
		}
		out.Warnings = append(out.Warnings, opened.warnings(fmt.Sprintf("the file %.12s", file.Hash))...)
		return file.Hash, opened.doc, err
	}
	var from, to *document.Document
	if out.From, from, err = open("from", in.From); err != nil {
		return out, err
	}
	if out.To, to, err = open("to", in.To); err != nil {
		return out, err
	}
	out.Changes = words.Diff(from, to)
	return out, nil
}

func parseVersion(s string) Version {
	n, err := strconv.ParseInt(s, 10, 32)
	switch {
	case s == "", s == "head":
		return Version{}
	case len(s) == 2*sha256.Size:
		return Version{Hash: s}
	case err == nil && n > 0:
		return Version{Revision: int(n)}
	}
	return Version{Checkpoint: s}
}
