package checkpoints

import (
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/blobs"
	"github.com/interlock-cad/interlock/internal/server/budget"
	"github.com/interlock-cad/interlock/internal/server/items"
)

type importMeta struct {
	items.Scope
	Files   []importFile `json:"files" maxItems:"1000" nullable:"false" doc:"In a form, meta comes first, and then a part named file for each of these."`
	Comment string       `json:"comment,omitempty" maxLength:"10000" text:"multiline"`
	Status  string       `json:"status,omitempty" enum:"draft,review,released,obsolete" default:"draft"`

	PartsFirst bool `json:"parts_first,omitempty" doc:"Decline a file that links to a path at which the project has no file yet."`
}

type importFile struct {
	Filename string `json:"filename" maxLength:"1000" doc:"A relative path."`
	FileHash string `json:"file_hash" doc:"SHA-256 in hex."`
}

// What an import does with a file.
const (
	created  = "created"
	present  = "present"
	declined = "declined"
)

type importedFile struct {
	Result     string   `json:"result" enum:"created,present,declined" doc:"A file is present if it is the head of the project's item at its path. One that is declined needs a push of its own."`
	PartNumber string   `json:"part_number,omitempty" doc:"Unless it is declined."`
	ItemID     string   `json:"item_id,omitempty" doc:"If it is created."`
	Reason     string   `json:"reason,omitempty" doc:"Why it is declined."`
	Warnings   []string `json:"warnings,omitempty"`
}

type imported struct {
	Files []importedFile `json:"files" doc:"In the order of the request."`
}

func decline(reason string) importedFile { return importedFile{Result: declined, Reason: reason} }

// importFiles makes an item with a first revision of each new file, all in one transaction. It takes only
// the plain case, and declines any file of which a push would have more to say.
func (s *Service) importFiles(ctx context.Context, c *api.Call, in *struct{ Body importMeta }) (imported, error) {
	var form importForm
	defer form.discard()
	if c.Sent(multipartType) {
		if err := form.read(c, s.cfg.Vault, &in.Body); err != nil {
			return imported{}, err
		}
	}
	if len(form.files) != len(in.Body.Files) {
		return imported{}, problem.Malformed("meta lists %d files, and the request has %d; send a form with a part named file for each", len(in.Body.Files), len(form.files))
	}
	if err := c.Recall(ctx); err != nil {
		return imported{}, err
	}
	defer budget.CollectLess()()
	plans, results, err := s.planImports(ctx, c, &in.Body, form.files)
	if err != nil {
		return imported{}, err
	}
	var sound []*blobs.Spooled
	for i, p := range plans {
		if p != nil {
			sound = append(sound, form.files[i])
		}
	}
	if err := s.cfg.Vault.Keep(ctx, c.ID, sound...); err != nil {
		return imported{}, err
	}
	return api.Commit(ctx, c, func(ctx context.Context, tx pgx.Tx) (imported, error) {
		t := newImportTx(s, tx, c.Caller, &in.Body, plans, results)
		err := t.run(ctx)
		return imported{t.results}, err
	})
}

// planImports gives each file either a plan or its result.
func (s *Service) planImports(ctx context.Context, c *api.Call, meta *importMeta, files []*blobs.Spooled) ([]*plan, []importedFile, error) {
	paths, err := items.NewPaths(s.db, c.Caller, meta.Scope)
	if err != nil {
		return nil, nil, err
	}
	names := make([]string, len(files))
	for i, listed := range meta.Files {
		names[i], _ = items.CleanFilename(listed.Filename) // planImport says what is wrong
	}
	occupants, err := paths.Find(ctx, names)
	if err != nil {
		return nil, nil, err
	}
	named, project, err := items.ProjectRelease(ctx, s.db, meta.Project)
	if err != nil {
		return nil, nil, err
	}
	common := received{context: manual, status: cmp.Or(meta.Status, "draft"), release: &projectRelease{named, project}}
	plans, results := make([]*plan, len(files)), make([]importedFile, len(files))
	for i, file := range files {
		if results[i] = meet(occupants[names[i]], names[i], file.Hash); results[i].Result != "" {
			continue
		}
		p, err := s.planImport(ctx, c, common, meta.Files[i], file)
		if refusal, ok := errors.AsType[*problem.Error](err); ok && problem.IsRefusal(refusal.Status, refusal.Code) {
			results[i] = decline(refusal.Message)
		} else if plans[i] = p; err != nil {
			return nil, nil, err
		}
	}
	return plans, results, nil
}

// meet returns the result for a file whose path has an occupant, or none.
func meet(o items.Occupant, filename, hash string) importedFile {
	switch {
	case o.ID == "":
		return importedFile{}
	case o.Hash == hash && o.Filename == filename:
		return importedFile{Result: present, PartNumber: o.PartNumber}
	}
	return decline("the item " + o.PartNumber + " is at this path")
}

// planImport plans a file as the first push of an item that does not exist yet. It is read
// where it was spooled, which spares fetching it back from the store.
func (s *Service) planImport(ctx context.Context, c *api.Call, a received, listed importFile, file *blobs.Spooled) (*plan, error) {
	a.Meta, a.blob = &Meta{FileHash: listed.FileHash, Filename: listed.Filename}, file.Blob
	if err := a.normalize(); err != nil {
		return nil, err
	}
	if a.Filename == "" || a.FileHash == "" {
		return nil, problem.Invalid("files", "each needs its filename and file_hash")
	}
	if err := a.describes(a.blob); err != nil {
		return nil, err
	}
	var p *plan
	err := s.withFiles(ctx, c, func(d *openFiles) error {
		first := items.File{Hash: a.blob.Hash, Size: a.blob.Size, Filename: a.Filename}
		p = &plan{received: a, file: first, result: first}
		ours, err := d.openSpooled(file, a.Filename)
		if err != nil {
			return err
		} else if limit, past := pastLimit(ours.flaw); past {
			return limit
		}
		return p.decide(ctx, d, c.Caller, ours)
	})
	if limit, past := pastLimit(err); past { // alone, it has all of a request's memory
		return nil, problem.TooLarge("%v", limit)
	} else if err == nil && p.refusal != nil {
		return nil, p.refusal
	}
	return p, err
}

// importForm is the files of an import, in order.
type importForm struct{ files []*blobs.Spooled }

func (f *importForm) discard() {
	for _, file := range f.files {
		file.Discard()
	}
}

func (f *importForm) read(c *api.Call, vault *blobs.Vault, meta *importMeta) error {
	form := formOf(c)
	for first := true; ; first = false {
		part, err := form.NextPart()
		switch {
		case err == io.EOF && !first: //nolint:errorlint // a wrapped EOF is a form cut short
			return nil
		case err != nil:
			return errBrokenForm(err)
		case first && part.FormName() == "meta":
			var data []byte
			if data, err = c.ReadJSON(part); err == nil {
				err = c.Decode(data, meta)
			}
		case part.FormName() == "file" && len(f.files) < len(meta.Files):
			var file *blobs.Spooled
			if file, err = vault.Spool(part); err == nil {
				f.files = append(f.files, file)
			}
		default:
			return problem.Malformed("the form has an extra part %.80q; an import is one meta, and then the files that it lists", part.FormName())
		}
		if err != nil {
			return err
		}
	}
}
