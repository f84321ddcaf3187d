package items

import (
	"context"
	"net/http"
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/api"
	"github.com/interlock-cad/interlock/internal/db"
	"github.com/interlock-cad/interlock/internal/journal"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/text"
	"github.com/interlock-cad/interlock/records"
)

type handlers struct {
	db    db.Querier
	watch records.Watcher
}

// Routes registers the item routes. Every change to an item goes through watch.
func Routes(r *api.Router, watch records.Watcher) {
	h := handlers{r.Pool, watch}
	api.Write(r, api.Op{Route: "POST /api/items", Role: api.Editor, Status: http.StatusCreated, Summary: "Create an item"}, h.create)
	api.Handle(r, api.Op{Route: "GET /api/items", Role: api.Viewer, Summary: "List items by part number"}, h.list)
	api.Handle(r, api.Op{Route: "GET /api/items/{pn}", Role: api.Viewer, Summary: "Read an item"}, h.get)
	api.Write(r, api.Op{Route: "PUT /api/items/{pn}", Role: api.Editor, Summary: "Change the given fields of an item"}, h.update)
	api.Handle(r, api.Op{Route: "GET /api/items/{pn}/revisions", Role: api.Viewer, Summary: "List revisions, newest first"}, h.revisions)
	api.Write(r, api.Op{Route: "PATCH /api/items/{pn}/revisions/{n}", Role: api.Editor, Summary: "Set a revision's status"}, h.patchRevision)
}

// Details are the fields of an item that can change. One left out stays as it is.
type Details struct {
	Description *string         `json:"description,omitempty" maxLength:"10000" text:"multiline"`
	Category    *string         `json:"category,omitempty" maxLength:"200"`
	Projects    []string        `json:"projects" required:"false" maxItems:"100"`
	Permissions []records.Grant `json:"permissions" required:"false" maxItems:"1000" doc:"By default, every account by its role."`
}

func (d Details) apply(ctx context.Context, tx pgx.Tx, author string, c *content) (err error) {
	if d.Description != nil {
		c.Description = *d.Description
	}
	if d.Category != nil {
		c.Category = text.Clean(*d.Category)
	}
	if d.Projects != nil {
		c.Projects, err = ensureProjects(ctx, tx, author, d.Projects)
	}
	return err
}

type newItem struct {
	PartNumber string `json:"part_number" maxLength:"200"`
	Details
}

func (h handlers) create(ctx context.Context, tx pgx.Tx, c *api.Call, in *struct{ Body newItem }) (item, error) {
	id, fields := db.NewID(), content{PartNumber: text.Clean(in.Body.PartNumber), Projects: []string{}}
	if err := api.CheckPathName("part_number", fields.PartNumber); err != nil {
		return item{}, err
	}
	if err := in.Body.apply(ctx, tx, c.ID, &fields); err != nil {
		return item{}, err
	}
	grants := in.Body.Permissions
	if grants == nil {
		grants = records.OpenToAll(true)
	}
	if err := h.watch(ctx, tx, id, func() error { return insert(ctx, tx, id, c.ID, fields, grants) }); err != nil {
		return item{}, err
	}
	return audited(ctx, tx, c, "item.created", id)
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
	old, err := load(ctx, tx, ref.ID)
	if err != nil {
		return old, err
	}
	fields := content{old.PartNumber, old.Description, old.Category, old.Projects}
	if err := in.Body.apply(ctx, tx, c.ID, &fields); err != nil {
		return old, err
	}
	if err := h.watch(ctx, tx, ref.ID, func() error {
		if grants := in.Body.Permissions; grants != nil && !slices.Equal(grants, old.Permissions) {
			if err := records.SetPermissions(ctx, tx, c.Caller, ref.ID, grants); err != nil {
				return err
			}
		}
		if err := records.Update(ctx, tx, ref.ID, c.ID, fields); err != nil {
			return err
		}
		return index(ctx, tx, ref.ID, fields)
	}); err != nil {
		return old, err
	}
	return audited(ctx, tx, c, "item.updated", ref.ID)
}

// audited returns an item that was just written, and enters it in the audit trail.
func audited(ctx context.Context, tx pgx.Tx, c *api.Call, action, id string) (item, error) {
	it, err := load(ctx, tx, id)
	if err != nil {
		return it, err
	}
	return it, journal.Record(ctx, tx, c.Username, action, id, map[string]any{"category": it.Category, "projects": it.Projects})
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
	found, err := db.All[Revision](ctx, h.db, selectRevisions+`AND revision < $2::bigint ORDER BY revision DESC LIMIT $3`,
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
