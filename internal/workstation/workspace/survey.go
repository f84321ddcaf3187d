package workspace

import (
	"cmp"
	"context"
	"maps"
	"os"
	"slices"

	"go.etcd.io/bbolt"
	"golang.org/x/sync/errgroup"

	"github.com/interlock-cad/interlock/client"
)

// survey is how a folder stands, here and on the server. A sync acts on it, and a status reports it.
type survey struct {
	files []File
	*scan
	prints []fingerprint     // of the files, if they have been taken
	doubts map[string]string // once moves have been looked for: for a new path, a missing file that it may be, or may be a copy of

	station string
	told    holdings
	inStep  bool                    // the server's record of the holdings is the same
	due     map[string]client.Entry // by slot: what the subscriptions deliver
	dropped map[string]bool         // by slot: the server knows that the folder holds it, and no longer delivers it
	hasNews bool                    // the server has named something to bring
	paused  bool                    // a subscription is, so there is no telling what is no longer due
	onHead  bool                    // whatever is due is the head
	items   map[string]client.Item  // by slot: those whose heads matter, if the server has them
}

// surveyHere looks only at the folder.
func (w *Workspace) surveyHere() (v *survey, err error) {
	v = &survey{}
	if v.files, err = w.Files(); err == nil {
		v.scan, err = scanTracked(os.DirFS(w.Dir), ".", v.files)
	}
	return v, err
}

// survey also asks the server. For a status, it learns every file's hash and head, whatever that follows.
func (w *Workspace) survey(ctx context.Context, allHeads bool) (v *survey, err error) {
	v = &survey{}
	var changes client.Delta
	var meanwhile errgroup.Group
	// The server is asked after the state is opened: what is due is then no older than any base, and cannot take an author backwards.
	err = w.view(func(tx *bbolt.Tx) (err error) {
		token := readToken(tx)
		meanwhile.Go(func() (err error) {
			changes, err = w.askWhatIsDue(ctx, v, token)
			return err
		})
		v.told = readHoldings(tx)
		v.files, err = readFiles(tx)
		return err
	})
	if err == nil && allHeads {
		meanwhile.Go(func() (err error) {
			v.prints, err = w.fingerprints(pathsOf(v.files))
			return err
		})
	}
	if err == nil {
		v.scan, err = scanTracked(os.DirFS(w.Dir), ".", v.files)
	}
	if err := cmp.Or(err, meanwhile.Wait()); err != nil {
		return nil, err
	}
	v.apply(changes)
	var unknown []File // whose heads matter, and are not what is due
	for _, f := range v.files {
		if _, due := v.due[slot(f.Part)]; (!due || !v.onHead) && (f.Working || allHeads || !due && !v.paused) {
			unknown = append(unknown, f)
		}
	}
	if v.items, err = w.lookUp(ctx, unknown); err != nil {
		return nil, err
	}
	if err := w.noteLosses(ctx, v); err != nil {
		return nil, err
	}
	return v, w.forgetSupplanted(ctx, v)
}

// askWhatIsDue returns how that differs from the holdings with a token. If the server does not have those, the items are all that is due.
func (w *Workspace) askWhatIsDue(ctx context.Context, v *survey, token string) (changes client.Delta, err error) {
	if v.station, err = w.Station(ctx); err != nil {
		return changes, err
	}
	api := w.opts.API
	if changes, v.inStep, err = api.SyncDiffSince(ctx, v.station, token); client.Code(err) == client.CodeNotFound { // its registration was deleted, or lost
		if v.station, err = w.register(ctx); err == nil {
			changes, v.inStep, err = api.SyncDiffSince(ctx, v.station, token)
		}
	}
	if err == nil && !v.inStep {
		changes.Items, err = api.Subscribed(ctx, v.station)
	}
	if err != nil {
		return changes, err
	}
	// Afterwards, so that a pause that has emptied the list is seen.
	subscriptions, err := api.Subscriptions(ctx, v.station)
	v.paused = slices.ContainsFunc(subscriptions, func(s client.Subscription) bool { return s.Paused })
	v.onHead = !slices.ContainsFunc(subscriptions, func(s client.Subscription) bool { return s.Policy != FollowHead })
	return changes, err
}

func (v *survey) apply(changes client.Delta) {
	v.due, v.dropped = map[string]client.Entry{}, map[string]bool{}
	if v.inStep && len(changes.Items)+len(changes.Removed) == 0 {
		v.due = v.told.entries
	} else if v.inStep {
		v.due = maps.Clone(v.told.entries)
	}
	v.hasNews = len(changes.Items) > 0
	for _, part := range changes.Removed {
		v.dropped[slot(part)] = true
		delete(v.due, slot(part))
	}
	for _, e := range changes.Items {
		v.due[slot(e.PartNumber)] = e
	}
}

func pathsOf(files []File) []string {
	paths := make([]string, len(files))
	for i, f := range files {
		paths[i] = f.Path
	}
	return paths
}

// lookUp returns, by slot, the files' items, as far as the server shows them.
func (w *Workspace) lookUp(ctx context.Context, files []File) (map[string]client.Item, error) {
	const worthAList = 20
	items := map[string]client.Item{}
	if len(files) > worthAList {
		project, err := w.Project()
		all, listErr := w.opts.API.Items(ctx, client.ItemFilter{Project: project})
		if err := cmp.Or(err, listErr); err != nil {
			return nil, err
		}
		for _, item := range all {
			items[slot(item.PartNumber)] = item
		}
	}
	for _, f := range files {
		if _, listed := items[slot(f.Part)]; listed {
			continue
		}
		if item, err := w.opts.API.Item(ctx, f.Part); err == nil {
			items[slot(f.Part)] = item
		} else if client.Code(err) != client.CodeNotFound {
			return nil, err
		}
	}
	return items, nil
}

// head returns a file's head, if the survey knows it.
func (v *survey) head(f File) (e client.Entry, known bool) {
	if e, due := v.due[slot(f.Part)]; due && v.onHead {
		return e, true
	}
	if item := v.items[slot(f.Part)]; item.Head != nil && item.RetiredAt == nil {
		return client.Entry{PartNumber: f.Part, Filename: item.Head.Filename, Hash: item.Head.Hash, Size: item.Head.Size}, true
	}
	return e, false
}

// target returns the server's file that a sync brings a local one to.
func (v *survey) target(f File) (e client.Entry, ok bool) {
	if f.Working {
		return v.head(f)
	}
	e, ok = v.due[slot(f.Part)]
	return e, ok
}

func (v *survey) isRetired(f File) bool { return v.items[slot(f.Part)].RetiredAt != nil }
