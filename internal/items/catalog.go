package items

import (
	"context"
	"fmt"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/api"
	"github.com/interlock-cad/interlock/internal/db"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/text"
	"github.com/interlock-cad/interlock/records"
)

const maxTagLength = 200

// content is what an item's record holds.
type content struct {
	PartNumber  string   `json:"partNumber"`
	Description string   `json:"description"`
	Category    string   `json:"category"`
	Projects    []string `json:"projects"`
}

type item struct {
	ID          string          `json:"id"`
	PartNumber  string          `json:"part_number"`
	Description string          `json:"description"`
	Category    string          `json:"category"`
	Projects    []string        `json:"projects"`
	Permissions []records.Grant `json:"permissions"`
	Head        *File           `json:"head"`
	CreatedAt   time.Time       `json:"created_at"`
	UpdatedAt   time.Time       `json:"updated_at"`
}

const selectItems = `
	SELECT i.id, i.part_number, content->>'description', content->>'category', content->'projects', permissions,
	       (SELECT jsonb_build_object('file_hash', hash, 'file_size', size, 'filename', filename, 'needs_recompute', needs_recompute)
	        FROM heads WHERE item_id = i.id),
	       created_at, updated_at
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
	return db.All[item](ctx, q, selectItems+`
		WHERE readers && $1 AND part_key > $2 AND strpos(search_text, $3) > 0
		  AND ($4::text[] IS NULL OR $4 <@ ARRAY(SELECT topic FROM item_topics WHERE item_id = i.id))
		ORDER BY part_key LIMIT $5`, caller.Principals, after, text.Key(in.Query), topics, in.Fetch())
}

func insert(ctx context.Context, tx pgx.Tx, id, author string, c content, grants []records.Grant) error {
	draft := records.Draft{ID: id, TypeID: records.ItemType, Author: author, Content: c, Grants: grants}
	if err := records.Create(ctx, tx, draft); err != nil {
		return err
	}
	_, err := tx.Exec(ctx, `INSERT INTO items (id, part_number, part_key, search_text) VALUES ($1, $2, $3, '')`,
		id, c.PartNumber, text.Key(c.PartNumber))
	if db.IsDuplicate(err) {
		return problem.Conflict("already_exists", "the part number %q is taken (letter case does not count)", c.PartNumber)
	}
	if err != nil {
		return err
	}
	return index(ctx, tx, id, c)
}

// index derives an item's search text and topics from its content.
func index(ctx context.Context, tx pgx.Tx, id string, c content) error {
	topics := []string{Topic("item", c.PartNumber)}
	if c.Category != "" {
		topics = append(topics, Topic("category", c.Category))
	}
	for _, tag := range c.Projects {
		topics = append(topics, Topic("project", tag))
	}
	_, err := tx.Exec(ctx, `
		WITH searchable AS (UPDATE items SET search_text = $3 WHERE id = $1),
		dropped AS (DELETE FROM item_topics WHERE item_id = $1 AND topic <> ALL ($2))
		INSERT INTO item_topics SELECT $1, unnest($2::text[]) ON CONFLICT DO NOTHING`,
		id, topics, text.Key(c.PartNumber+"\n"+c.Description))
	return err
}

// ensureProjects returns the tags as first typed, without repeats. A project
// comes to exist when an item first names it.
func ensureProjects(ctx context.Context, tx pgx.Tx, author string, tags []string) ([]string, error) {
	known := []string{}
	for i, tag := range tags {
		tag = text.Clean(tag)
		if tag == "" || utf8.RuneCountInString(tag) > maxTagLength {
			return nil, problem.Invalid(fmt.Sprintf("projects[%d]", i), "must be 1 to %d characters", maxTagLength)
		}
		fresh := db.NewID()
		var id string
		if err := tx.QueryRow(ctx, `
			INSERT INTO projects (id, tag, tag_key) VALUES ($1, $2, $3)
			ON CONFLICT (tag_key) DO UPDATE SET tag = projects.tag RETURNING id, tag`,
			fresh, tag, text.Key(tag)).Scan(&id, &tag); err != nil {
			return nil, err
		}
		if id == fresh {
			if err := records.Create(ctx, tx, records.Draft{
				ID: id, TypeID: records.ProjectType, Author: author, Grants: records.OpenToAll(false),
				Content: map[string]string{"tag": tag},
			}); err != nil {
				return nil, err
			}
		}
		if !slices.Contains(known, tag) {
			known = append(known, tag)
		}
	}
	return known, nil
}
