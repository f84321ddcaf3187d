package items

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/text"
	"github.com/interlock-cad/interlock/records"
)

// content is what an item's record holds.
type content struct {
	PartNumber  string   `json:"partNumber"`
	Description string   `json:"description"`
	Category    string   `json:"category"`
	Projects    []string `json:"projects"`
}

type item struct {
	ID          string              `json:"id"`
	PartNumber  string              `json:"part_number"`
	Description string              `json:"description"`
	Category    string              `json:"category"`
	Projects    []string            `json:"projects"`
	Permissions []recordrules.Grant `json:"permissions"`
	Head        *File               `json:"head"`
	CreatedAt   time.Time           `json:"created_at"`
	UpdatedAt   time.Time           `json:"updated_at"`
	RetiredAt   *time.Time          `json:"retired_at,omitempty" doc:"Only while it is retired."`
	Broken      []Breakage          `json:"broken,omitempty" doc:"The merges that have broken features, until those are sound again; the newest 100."`
}

const selectItems = `
	SELECT i.id, i.part_number, coalesce(content->>'description', ''), coalesce(content->>'category', ''),
	       coalesce(nullif(content->'projects', 'null'), '[]'), permissions,
	       (SELECT jsonb_build_object('file_hash', hash, 'file_size', size, 'filename', filename, 'needs_recompute', needs_recompute)
	        FROM heads WHERE item_id = i.id),
	       created_at, updated_at, retired_at,
	       (SELECT jsonb_agg(description) FROM (SELECT description FROM breakages WHERE item_id = i.id ORDER BY created_at DESC LIMIT 100) newest)
	FROM items i JOIN records r USING (id) `

func load(ctx context.Context, q db.Querier, id string) (item, error) {
	return db.One[item](ctx, q, pgx.ErrNoRows, selectItems+`WHERE i.id = $1`, id)
}

func search(ctx context.Context, q db.Querier, caller api.Caller, in *listInput) ([]item, error) {
	after, err := in.After()
	if err != nil {
		return nil, err
	}
	var topics []string
	for kind, name := range map[string]string{"project": in.Project, "category": in.Category} {
		if name != "" {
			topics = append(topics, Topic(kind, name))
		}
	}
	return api.Rows[item](ctx, q, &in.Page, selectItems+`
		WHERE readers && $1 AND part_key > $2 AND strpos(search_text, $3) > 0
		  AND (retired_at IS NOT NULL) = $6 AND ($4::text[] IS NULL OR $4 <@ coalesce(
		      (SELECT topics FROM retirements WHERE item_id = i.id AND $6), ARRAY(SELECT topic FROM item_topics WHERE item_id = i.id)))
		ORDER BY part_key LIMIT $5`, caller.Principals, after, text.Key(in.Query), topics, in.Fetch(), in.Retired)
}

// check holds content that came by way of the record routes to what the item routes allow.
func (c content) check() error {
	for _, f := range []struct {
		name, value string
		most        int
	}{{"partNumber", c.PartNumber, recordrules.MaxPartNumber}, {"category", c.Category, 200}, {"description", c.Description, 10_000}} {
		if text.Check(f.value, f.name == "description") != nil || utf8.RuneCountInString(f.value) > f.most {
			return problem.Invalid("content."+f.name, "must be at most %d printable characters", f.most)
		}
	}
	if len(c.Projects) > 100 {
		return problem.Invalid("content.projects", "may list 100")
	}
	return api.CheckPathName("content.partNumber", text.Clean(c.PartNumber))
}

// Index follows every write of an item's record, by whichever route. It claims the
// part number, and derives the search text and the topics.
func Index(ctx context.Context, tx pgx.Tx, caller api.Caller, r *recordrules.Record, follow Follower) error {
	return index(ctx, tx, caller, []*recordrules.Record{r}, follow)
}

func index(ctx context.Context, tx pgx.Tx, caller api.Caller, all []*recordrules.Record, follow Follower) error {
	var ids, numbers, keys, texts, owners, topics, ensured []string
	for _, r := range all {
		var c content
		if err := json.Unmarshal(r.Content, &c); err != nil {
			return problem.Invalid("content", "an item's fields must be plain text")
		}
		if err := c.check(); err != nil {
			return err
		}
		if !slices.Equal(c.Projects, ensured) {
			if _, err := ensureProjects(ctx, tx, caller, c.Projects); err != nil {
				return err
			}
			ensured = c.Projects
		}
		ids, numbers = append(ids, r.ID), append(numbers, text.Clean(c.PartNumber))
		keys, texts = append(keys, text.Key(c.PartNumber)), append(texts, text.Key(c.PartNumber+"\n"+c.Description))
		for _, topic := range c.topics() {
			owners, topics = append(owners, r.ID), append(topics, topic)
		}
	}
	n, err := db.Exec(ctx, tx, `
		INSERT INTO items AS i (id, part_number, part_key, search_text) SELECT * FROM unnest($1::text[], $2::text[], $3::text[], $4::text[])
		ON CONFLICT (id) DO UPDATE SET search_text = excluded.search_text WHERE i.part_number = excluded.part_number`, ids, numbers, keys, texts)
	switch {
	case db.IsDuplicate(err) && len(all) > 1:
		return problem.Conflict(problem.CodeAlreadyExists, "one of the part numbers has just been taken; try again")
	case db.IsDuplicate(err):
		return problem.Conflict(problem.CodeAlreadyExists, "the part number %q is taken (letter case does not count)", numbers[0])
	case err != nil:
		return err
	case n < len(all):
		return problem.Invalid("content.partNumber", "cannot change; create a new item instead")
	}

	type move struct {
		ID            string
		OtherProjects bool
	}
	moved, err := db.All[move](ctx, tx, `
		WITH named (id, topic) AS (SELECT * FROM unnest($2::text[], $3::text[])),
		retired AS (UPDATE retirements SET topics = ARRAY(SELECT topic FROM named WHERE id = item_id) WHERE item_id = ANY ($1) RETURNING item_id),
		due AS (SELECT * FROM named WHERE id NOT IN (TABLE retired)),
		dropped AS (DELETE FROM item_topics WHERE item_id = ANY ($1) AND (item_id, topic) NOT IN (TABLE due) AND topic NOT LIKE 'parts:%' RETURNING *),
		added AS (INSERT INTO item_topics TABLE due ON CONFLICT DO NOTHING RETURNING *)
		SELECT item_id, bool_or(topic LIKE 'project:%') FROM (TABLE dropped UNION ALL TABLE added) t
		WHERE (SELECT true FROM heads WHERE item_id = t.item_id) GROUP BY item_id`, ids, owners, topics)
	for i := 0; err == nil && i < len(moved); i++ {
		err = resolveLinks(ctx, tx, caller, moved[i].ID, []*string{&moved[i].ID}, moved[i].OtherProjects, follow)
	}
	return err
}

// topics returns what an item can be subscribed to by.
func (c content) topics() []string {
	topics := []string{Topic("item", c.PartNumber)}
	if text.Clean(c.Category) != "" {
		topics = append(topics, Topic("category", c.Category))
	}
	for _, tag := range c.Projects {
		topics = append(topics, Topic("project", tag))
	}
	return topics
}

// ensureProjects returns the tags as first typed, without repeats. A project
// comes to exist when an item first names it.
func ensureProjects(ctx context.Context, tx pgx.Tx, caller api.Caller, tags []string) ([]string, error) {
	known := []string{}
	for i, tag := range tags {
		if err := records.CheckName(fmt.Sprintf("projects[%d]", i), tag); err != nil {
			return nil, err
		}
		project, err := records.EnsureNamed(ctx, tx, caller, recordrules.ProjectType, text.Clean(tag), records.OpenToAll(false))
		if err != nil {
			return nil, err
		}
		if !slices.Contains(known, project.Name) {
			known = append(known, project.Name)
		}
	}
	return known, nil
}
