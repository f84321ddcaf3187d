package checkpoints

import (
	"context"
	"io/fs"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/dag"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/internal/text"
)

// importTx is the transaction of an import. It takes the steps of a push, each for all of its
// files at once. No one else sees its items yet, so there are no locks or other pushes to judge.
type importTx struct {
	*Service
	tx      pgx.Tx
	caller  api.Caller
	meta    *importMeta
	results []importedFile
	pending []newFile // those that have no result yet
}

type newFile struct {
	*push
	answer *importedFile
}

func newImportTx(s *Service, tx pgx.Tx, caller api.Caller, meta *importMeta, plans []*plan, results []importedFile) *importTx {
	t := &importTx{Service: s, tx: tx, caller: caller, meta: meta, results: append([]importedFile{}, results...)}
	for i, p := range plans {
		if p != nil {
			t.pending = append(t.pending, newFile{&push{Service: s, plan: p, tx: tx, caller: caller, head: p.result}, &t.results[i]})
		}
	}
	return t
}

// settle gives files the result that decide returns, if it returns one, and reports whether any got one.
func (t *importTx) settle(decide func(newFile) importedFile) bool {
	before := len(t.pending)
	t.pending = slices.DeleteFunc(t.pending, func(f newFile) bool {
		*f.answer = decide(f)
		return f.answer.Result != ""
	})
	return len(t.pending) < before
}

func collect[T any](files []newFile, of func(newFile) T) []T {
	values := make([]T, len(files))
	for i, f := range files {
		values[i] = of(f)
	}
	return values
}

func (f newFile) path() string { return f.head.Filename }

// parts returns the paths inside the project that a file links to.
func (f newFile) parts() []string {
	return slices.DeleteFunc(items.LinkedPaths(f.path(), f.links), func(p string) bool { return !fs.ValidPath(p) || text.Check(p, false) != nil })
}

func (t *importTx) run(ctx context.Context) error {
	if err := t.place(ctx); err != nil || len(t.pending) == 0 {
		return err
	}
	made, err := items.Create(ctx, t.tx, t.caller, t.cfg.Subscribers.WatchAll, t.meta.Project,
		collect(t.pending, func(f newFile) string { return f.item.PartNumber }))
	if err != nil {
		return err
	}
	for i, f := range t.pending {
		f.item = made[i]
	}
	if err := t.land(ctx); err != nil {
		return err
	}
	t.settle(func(f newFile) importedFile {
		return importedFile{Result: created, PartNumber: f.item.PartNumber, ItemID: f.item.ID, Warnings: f.outcome().Warnings}
	})
	return nil
}

// place leaves pending the files that are new, each with its part number.
func (t *importTx) place(ctx context.Context) error {
	paths, err := items.LockPaths(ctx, t.tx, t.caller, t.meta.Scope)
	if err != nil {
		return err
	}
	wanted := collect(t.pending, newFile.path)
	if t.meta.PartsFirst {
		wanted = append(wanted, slices.Concat(collect(t.pending, newFile.parts)...)...)
	}
	occupants, err := paths.Find(ctx, wanted)
	if err != nil {
		return err
	}
	seen := map[string]bool{}
	t.settle(func(f newFile) importedFile {
		if seen[text.Key(f.path())] {
			return decline("an earlier file of the request has this path")
		}
		seen[text.Key(f.path())] = true
		return meet(occupants[f.path()], f.path(), f.head.Hash)
	})
	t.awaitParts(occupants)

	chosen, err := paths.Choose(ctx, collect(t.pending, newFile.path))
	if err != nil {
		return err
	}
	for i, f := range t.pending {
		f.item = chosen[i]
	}
	t.settle(func(f newFile) (result importedFile) {
		if f.item.ID != "" {
			result = decline("it is for the item " + f.item.PartNumber + ", which has no file yet")
		}
		return result
	})
	t.awaitParts(occupants)
	return nil
}

// awaitParts declines each assembly that would come before one of its parts. A link stays with the item
// that it first finds, and until its own part has arrived, that may be another project's.
func (t *importTx) awaitParts(occupants map[string]items.Occupant) {
	for again := t.meta.PartsFirst; again; {
		coming := map[string]bool{}
		for _, f := range t.pending {
			coming[text.Key(f.path())] = true
		}
		again = t.settle(func(f newFile) importedFile {
			for _, part := range f.parts() {
				if occupants[part].Hash == "" && !coming[text.Key(part)] {
					return decline("it uses " + part + ", which the project does not have yet")
				}
			}
			return importedFile{}
		})
	}
}

// land gives each new item its head, links, graph and revision.
func (t *importTx) land(ctx context.Context) error {
	if err := holdBlobs(ctx, t.tx, collect(t.pending, func(f newFile) string { return f.blob.Hash })...); err != nil {
		return err
	}
	ids, graphs := collect(t.pending, func(f newFile) string { return f.item.ID }), collect(t.pending, func(f newFile) *dag.Graph { return f.graph })
	if err := items.AddHeads(ctx, t.tx, ids, collect(t.pending, func(f newFile) items.File { return f.head }), t.cfg.TTL); err != nil {
		return err
	}
	if err := recordFirstPushes(ctx, t.tx, t.caller.ID, ids); err != nil {
		return err
	}
	if err := t.followLinks(ctx); err != nil {
		return err
	}
	if err := dag.AddAll(ctx, t.tx, ids, graphs); err != nil {
		return err
	}
	return t.cfg.Subscribers.AnnounceRevisions(ctx, t.tx, ids, func() error {
		_, err := items.AddRevisions(ctx, t.tx, t.caller, ids, t.pending[0].status, t.meta.Comment)
		return err
	})
}

// followLinks does so for the files that have a link, or that one may lead to.
func (t *importTx) followLinks(ctx context.Context) error {
	sought, err := items.Sought(ctx, t.tx, collect(t.pending, func(f newFile) string { return f.item.ID }))
	if err != nil {
		return err
	}
	for _, f := range t.pending {
		if len(f.links) > 0 || slices.Contains(sought, f.item.ID) {
			if err := f.followLinks(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}
