package items

import (
	"bytes"
	"context"
	"net/http"
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/text"
	"github.com/interlock-cad/interlock/records"
)

type handlers struct {
	db     db.Querier
	watch  records.Watcher
	follow Follower
}

// Routes registers the routes of items and projects. Every change to an item goes through watch.
func Routes(r *api.Router, watch records.Watcher, follow Follower) {
	declareEvents(r)
	h := handlers{r.Pool, watch, follow}
	api.Write(r, api.Op{Route: "POST /api/items", Role: api.Editor, Status: http.StatusCreated, Summary: "Create an item"}, h.create)
	api.Handle(r, api.Op{Route: "GET /api/items", Role: api.Viewer, Summary: "List items by part number"}, h.list)
	api.Handle(r, api.Op{Route: "GET /api/items/{pn}", Role: api.Viewer, Summary: "Read an item"}, h.get)
	api.Write(r, api.Op{Route: "PUT /api/items/{pn}", Role: api.Editor, Summary: "Change the given fields of an item"}, h.update)
	api.Handle(r, api.Op{Route: "GET /api/items/{pn}/revisions", Role: api.Viewer, Summary: "List revisions, newest first"}, h.revisions)
	api.Write(r, api.Op{Route: "PATCH /api/items/{pn}/revisions/{n}", Role: api.Editor, Summary: "Set a revision's status"}, h.patchRevision)

	api.Handle(r, api.Op{Route: "GET /api/projects", Role: api.Viewer, Summary: "List projects by tag"}, h.projects)
	api.Handle(r, api.Op{Route: "GET /api/projects/{tag}", Role: api.Viewer, Summary: "Read a project"}, h.project)
	api.Write(r, api.Op{Route: "PUT /api/projects/{tag}", Role: api.Editor, Summary: "Name a project's release of FreeCAD"}, h.updateProject)
}

// Details are the fields of an item that can change. One left out stays as it is.
type Details struct {
	Description *string             `json:"description,omitempty" maxLength:"10000" text:"multiline"`
	Category    *string             `json:"category,omitempty" maxLength:"200"`
	Projects    []string            `json:"projects" required:"false" maxItems:"100"`
	Permissions []recordrules.Grant `json:"permissions" required:"false" maxItems:"1000" doc:"By default, every account by its role."`
}

// apply sets the given fields of an item's record, and leaves any others that it has.
func (d Details) apply(ctx context.Context, tx pgx.Tx, caller api.Caller, r *recordrules.Record) error {
	fields, err := recordrules.DecodeObject("content", r.Content)
	if err != nil {
		return err
	}
	if d.Description != nil {
		fields["description"] = *d.Description
	}
	if d.Category != nil {
		fields["category"] = text.Clean(*d.Category)
	}
	if d.Projects != nil {
		fields["projects"], err = ensureProjects(ctx, tx, caller, d.Projects)
	}
	if r.Content = recordrules.Encode(fields); d.Permissions != nil {
		r.Permissions = d.Permissions
	}
	return err
}

type newItem struct {
	PartNumber string `json:"part_number" maxLength:"200"`
	Details
}

func (h handlers) create(ctx context.Context, tx pgx.Tx, c *api.Call, in *struct{ Body newItem }) (item, error) {
	partNumber := text.Clean(in.Body.PartNumber)
	if err := api.CheckPathName("part_number", partNumber); err != nil {
		return item{}, err
	}
	r := newRecord(partNumber, []string{})
	if err := in.Body.apply(ctx, tx, c.Caller, r); err != nil {
		return item{}, err
	}
	return h.save(ctx, tx, c, r, "created", func() error { return records.Create(ctx, tx, c.Caller, r) })
}

type itemChange struct {
	PartNumber string `json:"part_number,omitempty" doc:"If given, the item's own: a part number never changes."`
	Details
}

type updateInput struct {
	Path
	Body itemChange
}

func (h handlers) update(ctx context.Context, tx pgx.Tx, c *api.Call, in *updateInput) (item, error) {
	ref, err := Edit(ctx, tx, c.Caller, in.PartNumber)
	if err != nil {
		return item{}, err
	}
	if pn := in.Body.PartNumber; pn != "" && text.Key(pn) != text.Key(ref.PartNumber) {
		return item{}, problem.Invalid("part_number", "cannot change; create a new item instead")
	}
	old, err := records.Lock(ctx, tx, c.Caller, ref.ID)
	if err != nil {
		return item{}, err
	}
	r := old
	if err := in.Body.apply(ctx, tx, c.Caller, &r); err != nil {
		return item{}, err
	}
	if stored, _ := recordrules.Decode(old.Content); bytes.Equal(r.Content, recordrules.Encode(stored)) && slices.Equal(r.Permissions, old.Permissions) {
		return load(ctx, tx, ref.ID)
	}
	return h.save(ctx, tx, c, &r, "updated", func() error { return records.Update(ctx, tx, c.Caller, old, &r) })
}

// save runs write, which stores an item's record, with all that follows from it.
func (h handlers) save(ctx context.Context, tx pgx.Tx, c *api.Call, r *recordrules.Record, what string, write func() error) (item, error) {
	if err := h.watch(ctx, tx, r.ID, func() error {
		if err := write(); err != nil {
			return err
		}
		return Index(ctx, tx, c.Caller, r, h.follow)
	}); err != nil {
		return item{}, err
	}
	if err := announce(ctx, tx, c.Caller, what, r); err != nil {
		return item{}, err
	}
	return load(ctx, tx, r.ID)
}

func (h handlers) get(ctx context.Context, c *api.Call, in *Path) (item, error) {
	ref, err := Find(ctx, h.db, c.Caller, in.PartNumber)
	if err != nil {
		return item{}, err
	}
	return load(ctx, h.db, ref.ID)
}

type listInput struct {
	api.Page
	Query    string `query:"q" doc:"Text in the part number or description."`
	Project  string `query:"project"`
	Category string `query:"category"`
	Retired  bool   `query:"retired" doc:"List the retired items, and no others."`
}

type itemPage struct {
	Items []item `json:"items"`
	api.More
}

func (h handlers) list(ctx context.Context, c *api.Call, in *listInput) (page itemPage, err error) {
	found, err := search(ctx, h.db, c.Caller, in)
	page.Items, page.More = api.Cut(in.Page, found, func(it item) string { return text.Key(it.PartNumber) })
	return page, err
}

// PagedPath is the input of a list under an item.
type PagedPath struct {
	Path
	api.Page
}

type revisionPage struct {
	Revisions []Revision `json:"revisions"`
	api.More
}

func (h handlers) revisions(ctx context.Context, c *api.Call, in *PagedPath) (page revisionPage, err error) {
	ref, err := Find(ctx, h.db, c.Caller, in.PartNumber)
	if err != nil {
		return page, err
	}
	below, err := in.Below()
	if err != nil {
		return page, err
	}
	found, err := api.Rows[Revision](ctx, h.db, &in.Page, selectRevisions+`AND revision < $2::bigint ORDER BY revision DESC LIMIT $3`,
		ref.ID, below, in.Fetch())
	page.Revisions, page.More = api.Cut(in.Page, found, func(r Revision) string { return strconv.Itoa(r.Number) })
	return page, err
}

type statusChange struct {
	Status string `json:"status" enum:"draft,review,released,obsolete"`
}

type patchRevisionInput struct {
	Path
	Number int `path:"n"`
	Body   statusChange
}

func (h handlers) patchRevision(ctx context.Context, tx pgx.Tx, c *api.Call, in *patchRevisionInput) (Revision, error) {
	ref, err := Edit(ctx, tx, c.Caller, in.PartNumber)
	if err != nil {
		return Revision{}, err
	}
	r, err := FindRevision(ctx, tx, ref, in.Number)
	if err != nil {
		return r, err
	}
	err = h.watch(ctx, tx, ref.ID, func() error { return setStatus(ctx, tx, c.Caller, ref.ID, r, in.Body.Status) })
	r.Status = in.Body.Status
	return r, err
}
