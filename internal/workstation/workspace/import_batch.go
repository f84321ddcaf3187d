package workspace

import (
	"context"
	"errors"
	"net/http"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/client/outbox"
	"github.com/interlock-cad/interlock/internal/freecad/delta"
)

const (
	importFiles   = 100
	importBytes   = 8 << 20
	largeFile     = 4 << 20 // from here on a file goes alone, streamed and with its progress shown
	importsAtOnce = 4
	maxExcept     = 10_000 // the server's limit
)

// newFile is an untracked file that can go in a batch.
type newFile struct {
	path, filename string
	size           int64
}

// batchable leaves to sendAlone all that is unusual about a file, and the saying of it.
func (j *importJob) batchable(rel string) (newFile, bool) {
	filename, err := serverName(rel)
	if err != nil || j.tracked[rel].Part != "" {
		return newFile{}, false
	}
	info, err := j.root.Lstat(rel)
	if err != nil || !info.Mode().IsRegular() {
		return newFile{}, false
	}
	return newFile{rel, filename, info.Size()}, info.Size() < min(largeFile, j.limit())
}

func (j *importJob) limit() int64 {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.maxBytes
}

func (j *importJob) lowerLimit(bytes int64) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.maxBytes = min(j.maxBytes, bytes)
}

// firstBatch returns as many files as one request takes, and at least one if there are any.
func firstBatch(files []newFile, maxBytes int64) []newFile {
	for i, f := range files {
		if maxBytes -= f.size; i == importFiles || i > 0 && maxBytes < 0 {
			return files[:i]
		}
	}
	return files
}

// sendAll sends files in batches, several at once, and returns the paths that are left over.
func (j *importJob) sendAll(ctx context.Context, files []newFile) (left []string, err error) {
	senders, ctx := errgroup.WithContext(ctx)
	senders.SetLimit(importsAtOnce)
	for len(files) > 0 && ctx.Err() == nil {
		batch := firstBatch(files, j.limit())
		files = files[len(batch):]
		senders.Go(func() error {
			declined, err := j.send(ctx, batch, true)
			j.mu.Lock()
			defer j.mu.Unlock()
			left = append(left, declined...)
			return err
		})
	}
	if err = senders.Wait(); err == nil && len(files) > 0 {
		err = ctx.Err()
	}
	return left, err
}

// send imports one batch, and returns the paths that are left over. A batch that fails is
// sent in halves, so that one file which a proxy or the server will not take holds up no other.
func (j *importJob) send(ctx context.Context, files []newFile, partsFirst bool) (left []string, err error) {
	var size int64
	for _, f := range files {
		left, size = append(left, f.path), size+f.size
	}
	if limit := j.limit(); limit == 0 {
		return left, nil
	} else if size <= limit {
		sent, results, err := j.request(ctx, files, partsFirst)
		refusal, _ := errors.AsType[*client.Error](err)
		switch {
		case err == nil:
			done, err := j.record(context.WithoutCancel(ctx), sent, results)
			return slices.DeleteFunc(left, func(rel string) bool { return done[rel] }), err
		case ctx.Err() != nil, isDenied(err):
			return nil, err
		case lacksRoute(err):
			j.lowerLimit(0)
			return left, nil
		case refusal != nil && refusal.Status == http.StatusRequestEntityTooLarge:
			j.lowerLimit(size * 3 / 4)
		case client.IsTemporary(err): // a proxy may just hang up on a large request
			if _, away := j.opts.API.Me(ctx); away != nil {
				return nil, err
			}
		}
	}
	if len(files) == 1 {
		return left, nil
	}
	if left, err = j.send(ctx, files[:len(files)/2], partsFirst); err != nil {
		return nil, err
	}
	more, err := j.send(ctx, files[len(files)/2:], partsFirst)
	return append(left, more...), err
}

// request sends those of the files that can be read.
func (j *importJob) request(ctx context.Context, files []newFile, partsFirst bool) (sent []newFile, results []client.ImportedFile, err error) {
	batch := client.Import{Scope: j.scope, Comment: ImportComment, Status: j.status, PartsFirst: partsFirst}
	for _, f := range files {
		if content, err := j.root.ReadFile(f.path); err == nil {
			sent, batch.Files = append(sent, f), append(batch.Files, client.NewFile{Filename: f.filename, Content: content})
		}
	}
	results, err = j.opts.API.Import(ctx, batch)
	return sent, results, err
}

// record tracks, in one commit, the files that the server now has, and returns their paths.
func (j *importJob) record(ctx context.Context, sent []newFile, results []client.ImportedFile) (map[string]bool, error) {
	var parts []string
	var taken []int
	for i, r := range results {
		if r.Result == client.ImportCreated || r.Result == client.ImportPresent {
			parts, taken = append(parts, r.PartNumber), append(taken, i)
		}
	}
	done := map[string]bool{}
	if err := j.editMany(ctx, parts, func(n int, stored *File) error {
		if f, r := sent[taken[n]], results[taken[n]]; stored.Part == "" { // or Track says what else it is here
			*stored, done[f.path] = File{Part: r.PartNumber, ItemID: r.ItemID, Path: f.path, Filename: f.filename, Base: r.Hash, Working: true}, true
		}
		return nil
	}); err != nil {
		return nil, err
	}
	for i, f := range sent {
		if done[f.path] {
			j.finish(f, results[i])
		}
	}
	return done, nil
}

func (j *importJob) finish(f newFile, r client.ImportedFile) {
	if f.size >= delta.MinSize {
		j.keepBase(r.PartNumber, j.abs(f.path))
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	o := Outcome{Path: f.path, Part: r.PartNumber, Action: Unchanged}
	if r.Result == client.ImportCreated {
		if o.Action, o.Notes = Added, nameNotes(f.path); j.opts.Notify != nil {
			j.opts.Notify(outbox.Notice{
				Event: outbox.Delivered, Op: outbox.Op{Push: client.Push{Comment: ImportComment}, Kind: outbox.Revision, Target: r.PartNumber, Hash: r.Hash},
				Pushed: client.Pushed{FileHash: r.Hash, HeadHash: r.Hash, Revision: 1, Status: j.status, Warnings: r.Warnings},
			})
		}
	}
	j.outcomes = append(j.outcomes, o)
}
