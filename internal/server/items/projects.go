package items

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/freecad/release"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/internal/text"
	"github.com/interlock-cad/interlock/records"
)

// releaseField is where a project's record names its release of FreeCAD. The type's
// schema does not list it, since other stores know that schema by its hash.
const releaseField = "freecadRelease"

type project struct {
	ID             string `json:"id"`
	Tag            string `json:"tag"`
	FreeCADRelease string `json:"freecad_release" doc:"Such as 1.1, or empty if the project names none."`
}

const selectProjects = `
	SELECT id, name, coalesce(content->>'` + releaseField + `', '')
	FROM record_names n JOIN records r ON r.id = record_id WHERE n.type_id = '` + recordrules.ProjectType + `' `

type projectPage struct {
	Projects []project `json:"projects"`
	api.More
}

type projectsInput struct {
	api.Page
	Item string `query:"item" doc:"Only the projects of the item with this part number."`
}

// ofItem is the condition that a project has the item $1.
const ofItem = `key IN (SELECT substr(topic, length('project:') + 1) FROM item_topics WHERE item_id = $1 AND topic LIKE 'project:%')`

func (h handlers) projects(ctx context.Context, c *api.Call, in *projectsInput) (page projectPage, err error) {
	after, err := in.After()
	var item Ref
	if err == nil && in.Item != "" {
		item, err = Find(ctx, h.db, c.Caller, in.Item)
	}
	if err != nil {
		return page, err
	}
	found, err := api.Rows[project](ctx, h.db, &in.Page, selectProjects+`AND ($1 = '' OR `+ofItem+`) AND readers && $2 AND key > $3 ORDER BY key LIMIT $4`,
		item.ID, c.Principals, after, in.Fetch())
	page.Projects, page.More = api.Cut(in.Page, found, func(p project) string { return text.Key(p.Tag) })
	return page, err
}

type projectPath struct {
	Tag string `path:"tag"`
}

func findProject(ctx context.Context, q db.Querier, caller api.Caller, tag string, write bool) (project, error) {
	named, err := records.FindNamed(ctx, q, caller, recordrules.ProjectType, tag)
	if err == nil {
		err = named.Allows(write, "project", tag)
	}
	if err != nil {
		return project{}, err
	}
	return db.One[project](ctx, q, pgx.ErrNoRows, selectProjects+`AND id = $1`, named.ID)
}

func (h handlers) project(ctx context.Context, c *api.Call, in *projectPath) (project, error) {
	return findProject(ctx, h.db, c.Caller, in.Tag, false)
}

type projectChange struct {
	FreeCADRelease *string `json:"freecad_release,omitempty" maxLength:"20" doc:"Such as 1.1, or empty for none."`
}

type projectInput struct {
	Tag  string `path:"tag"`
	Body projectChange
}

func (h handlers) updateProject(ctx context.Context, tx pgx.Tx, c *api.Call, in *projectInput) (project, error) {
	p, err := findProject(ctx, tx, c.Caller, in.Tag, true)
	if err != nil || in.Body.FreeCADRelease == nil {
		return p, err
	}
	var want any // nil for none
	if p.FreeCADRelease = *in.Body.FreeCADRelease; p.FreeCADRelease != "" {
		want = p.FreeCADRelease
	}
	if err := checkRelease("freecad_release", want); err != nil {
		return p, err
	}
	old, err := records.Lock(ctx, tx, c.Caller, p.ID)
	if err != nil {
		return p, err
	}
	fields, err := recordrules.DecodeObject("content", old.Content)
	if err != nil || fields[releaseField] == want {
		return p, err
	}
	r := old
	r.Content = recordrules.Encode(recordrules.MergePatch(fields, map[string]any{releaseField: want}))
	if err := records.Update(ctx, tx, c.Caller, old, &r); err != nil {
		return p, err
	}
	if err := records.Announce(ctx, tx, c.Caller, &r, "updated", journal.Records); err != nil {
		return p, err
	}
	return p, journal.Record(ctx, tx, c.Username, "project.updated", p.ID, map[string]any{"tag": p.Tag, "freecad_release": p.FreeCADRelease})
}

// CheckProject holds content that came by way of the record routes to what the project routes allow.
func CheckProject(content map[string]any) error {
	return checkRelease("content."+releaseField, content[releaseField])
}

func checkRelease(field string, value any) error {
	named, _ := value.(string)
	if r, err := release.Parse(named); value != nil && (err != nil || r.String() != named) {
		return problem.Invalid(field, "must be a release of FreeCAD as two numbers, such as 1.1")
	}
	return nil
}

// NamedRelease returns the oldest release of FreeCAD that one of an item's projects
// names, and that project's tag. The tag is empty if none of them names one.
func NamedRelease(ctx context.Context, q db.Querier, itemID string) (oldest release.Release, tag string, err error) {
	return oldestRelease(ctx, q, ofItem, itemID)
}

// ProjectRelease is NamedRelease for an item that is to be in one project.
func ProjectRelease(ctx context.Context, q db.Querier, project string) (named release.Release, tag string, err error) {
	return oldestRelease(ctx, q, `key = $1`, text.Key(project))
}

func oldestRelease(ctx context.Context, q db.Querier, where, arg string) (oldest release.Release, tag string, err error) {
	found, err := db.All[project](ctx, q, selectProjects+`AND `+where+` ORDER BY key`, arg)
	for _, p := range found {
		if r, err := release.Parse(p.FreeCADRelease); err == nil && (tag == "" || r.Compare(oldest) < 0) {
			oldest, tag = r, p.Tag
		}
	}
	return oldest, tag, err
}
