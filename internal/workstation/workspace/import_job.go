package workspace

import (
	"cmp"
	"context"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/client/outbox"
	"github.com/interlock-cad/interlock/internal/destinations"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/text"
)

// ImportComment is on each file's first revision.
const ImportComment = "Imported"

// importJob is one run of Import.
type importJob struct {
	*Workspace
	project string       // that was asked for, and that tracked files join too
	scope   client.Scope // of new files
	status  string
	tracked map[string]File // by path, as it began
	members map[string]bool // the slots of the items in project

	mu       sync.Mutex
	outcomes []Outcome
	maxBytes int64 // of a batch; 0 if files go one by one
}

// run sends what it can in batches, several at once. Then come the files whose turn depends on others.
func (j *importJob) run(ctx context.Context, paths []string) error {
	if slices.Equal(j.opts.Router.Binding(destinations.Revisions).Sinks, []string{destinations.Server}) {
		j.maxBytes = importBytes
	}
	fresh, late, err := j.sortOut(ctx, paths)
	if err != nil {
		return err
	}
	// Of files with one name, the first gets that as its part number.
	for _, firsts := range []bool{true, false} {
		var now, waiting []newFile
		named := map[string]bool{}
		for _, rel := range late {
			named[nameKey(rel)] = true
		}
		for _, f := range fresh {
			if named[nameKey(f.path)] {
				waiting = append(waiting, f)
			} else {
				now, named[nameKey(f.path)] = append(now, f), firsts
			}
		}
		left, err := j.sendAll(ctx, now)
		if err != nil {
			return err
		}
		fresh, late = waiting, append(late, left...)
	}
	for _, f := range fresh {
		late = append(late, f.path)
	}
	late = slices.DeleteFunc(slices.Clone(paths), notAmong(late))
	return j.sendInOrder(ctx, j.partsFirst(late, j.tracked))
}

func notAmong(paths []string) func(string) bool {
	set := map[string]bool{}
	for _, p := range paths {
		set[p] = true
	}
	return func(p string) bool { return !set[p] }
}

func nameKey(rel string) string { return text.Key(strings.TrimSuffix(path.Base(rel), path.Ext(rel))) }

// sortOut settles the files that need nothing sent, and returns those that can go in a batch and those that cannot.
func (j *importJob) sortOut(ctx context.Context, paths []string) (fresh []newFile, late []string, err error) {
	owners, err := j.outerOwners()
	if err != nil {
		return nil, nil, err
	}
	if err := j.listMembers(ctx); err != nil {
		return nil, nil, err
	}
	for _, f := range j.tracked {
		if f.Lost || j.project != "" && !j.members[slot(f.Part)] { // the server may take its number for free
			j.scope.Except = append(j.scope.Except, f.Part)
		}
	}
	j.scope.Except = j.scope.Except[:min(len(j.scope.Except), maxExcept)]
	for _, rel := range paths {
		if f := j.tracked[rel]; f.Base != "" && !f.Lost && (j.project == "" || j.members[slot(f.Part)]) {
			j.report(Outcome{Path: rel, Part: f.Part, Action: Unchanged})
		} else if owner := owners[rel]; owner != "" && f.Part == "" {
			j.report(Outcome{Path: rel}.note(Skipped, "it belongs to the synced folder %s", owner))
		} else if file, ok := j.batchable(rel); ok {
			fresh = append(fresh, file)
		} else {
			late = append(late, rel)
		}
	}
	return fresh, late, nil
}

func (j *importJob) listMembers(ctx context.Context) error {
	if j.project == "" || len(j.tracked) == 0 {
		return nil
	}
	members, err := j.opts.API.Items(ctx, client.ItemFilter{Project: j.project})
	j.members = map[string]bool{}
	for _, item := range members {
		j.members[slot(item.PartNumber)] = true
	}
	return err
}

func (j *importJob) report(outcomes ...Outcome) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.outcomes = append(j.outcomes, outcomes...)
}

// sendInOrder sends files so that none arrives after one that follows it, in batches where it can.
func (j *importJob) sendInOrder(ctx context.Context, paths []string) (err error) {
	for len(paths) > 0 {
		var files []newFile
		for _, rel := range paths[:min(len(paths), importFiles)] {
			f, ok := j.batchable(rel)
			if !ok {
				break
			}
			files = append(files, f)
		}
		alone := paths[:1]
		if files = firstBatch(files, j.limit()); len(files) > 0 {
			if alone, err = j.send(ctx, files, false); err != nil {
				return err
			}
		}
		for _, rel := range alone {
			o, err := j.sendAlone(ctx, rel)
			if client.IsTemporary(err) || ctx.Err() != nil || isDenied(err) {
				return cmp.Or(err, ctx.Err())
			} else if err != nil {
				o = o.note(Failed, "%v", err)
			}
			j.report(o)
		}
		paths = paths[max(1, len(files)):]
	}
	return nil
}

// PartsFirst orders the paths of a push so that each assembly follows the files that it uses.
func (w *Workspace) PartsFirst(paths []string) []string {
	if len(paths) < 2 {
		return paths
	}
	return w.partsFirst(paths, nil)
}

// partsFirst puts each new assembly after the files that it uses. A link stays with the item that it first
// finds, and before its own part has arrived, that may be another project's.
func (w *Workspace) partsFirst(paths []string, tracked map[string]File) (ordered []string) {
	waiting := map[string]string{}
	for _, rel := range paths {
		waiting[fold(rel)] = rel
	}
	placed := map[string]bool{}
	var place func(rel string)
	place = func(rel string) {
		if rel == "" || placed[rel] {
			return
		}
		if placed[rel] = true; tracked[rel].Part == "" && strings.EqualFold(path.Ext(rel), ".FCStd") {
			for _, link := range linksOf(w.abs(rel)) {
				place(waiting[fold(path.Join(path.Dir(rel), filepath.ToSlash(link)))])
			}
		}
		ordered = append(ordered, rel)
	}
	for _, rel := range paths {
		place(rel)
	}
	return ordered
}

func linksOf(path string) []string {
	doc, err := document.Open(path)
	if err != nil {
		return nil // the server says what is wrong with it
	}
	defer doc.Close()
	return doc.Links()
}

// sendAlone imports one file by way of the outbox and the destinations.
func (j *importJob) sendAlone(ctx context.Context, rel string) (o Outcome, err error) {
	f := j.tracked[rel]
	o = Outcome{Path: rel, Part: f.Part, Action: Unchanged}
	if f.Part == "" {
		if f, err = j.Track(ctx, rel, j.scope.Project); err != nil {
			return o, err
		}
	}
	if base, err := j.Base(ctx, f.Part); err != nil || base != "" && !f.Lost {
		if o.Part = f.Part; err != nil || j.project == "" {
			return o, err
		}
		item, err := j.opts.API.Item(ctx, f.Part)
		if f.Lost = client.Code(err) == client.CodeNotFound; !f.Lost {
			if err == nil && len(item.Projects) > 0 && !isIn(item, j.project) {
				return o.note(Skipped, "it is the project %s's, and an edit here changes it there; to begin %s with a copy, leave %s out of the copy",
					item.Projects[0], j.project, stateDir), nil
			} else if err == nil {
				err = j.join(ctx, item, j.project)
			}
			return o, err
		}
	}
	if o, err = j.Push(ctx, f, outbox.Op{Kind: outbox.Revision, Push: client.Push{Comment: ImportComment, Status: j.status}}, true); o.Action == Pushed {
		o.Action = Added
	}
	return o, err
}
