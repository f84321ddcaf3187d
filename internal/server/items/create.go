package items

import (
	"context"
	"encoding/json"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/journal"
	"github.com/interlock-cad/interlock/records"
)

// Watcher runs a change to several items, and tells those who follow them.
type Watcher func(ctx context.Context, tx pgx.Tx, itemIDs []string, change func() error) error

func newRecord(partNumber string, projects []string) *recordrules.Record {
	return &recordrules.Record{
		ID: db.NewID(), TypeID: recordrules.ItemType, Permissions: records.OpenToAll(true),
		Content: recordrules.Encode(content{PartNumber: partNumber, Projects: projects}),
	}
}

// Create makes an item for each of the part numbers, in a project or in none.
func Create(ctx context.Context, tx pgx.Tx, caller api.Caller, watch Watcher, project string, partNumbers []string) (made []Ref, err error) {
	if len(partNumbers) == 0 {
		return nil, nil
	}
	projects := []string{}
	if project != "" {
		if projects, err = ensureProjects(ctx, tx, caller, []string{project}); err != nil {
			return nil, err
		}
	}
	var all []*recordrules.Record
	var ids []string
	for _, number := range partNumbers {
		r := newRecord(number, projects)
		all, ids, made = append(all, r), append(ids, r.ID), append(made, Ref{ID: r.ID, PartNumber: number, writable: true})
	}
	if err := watch(ctx, tx, ids, func() error {
		if err := records.CreateAll(ctx, tx, caller, all); err != nil {
			return err
		}
		return index(ctx, tx, caller, all, nil) // they have no links to follow
	}); err != nil {
		return nil, err
	}
	return made, announce(ctx, tx, caller, "created", all...)
}

// announce writes the events of items that were "created" or "updated". Subscribers have had one of their own.
func announce(ctx context.Context, tx pgx.Tx, caller api.Caller, what string, all ...*recordrules.Record) error {
	return db.Pipeline(ctx, tx, func(tx pgx.Tx) error {
		for _, r := range all {
			var c content
			if err := json.Unmarshal(r.Content, &c); err != nil {
				return err
			}
			if err := records.Announce(ctx, tx, caller, r, what, journal.Everything); err != nil {
				return err
			}
			detail := map[string]any{"category": c.Category, "projects": append([]string{}, c.Projects...)}
			if err := journal.Record(ctx, tx, caller.Username, "item."+what, r.ID, detail); err != nil {
				return err
			}
		}
		return nil
	})
}
