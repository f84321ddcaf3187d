package workspace

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/interlock-cad/interlock/client"
)

// survey is how a folder stands, here and on the server. A sync acts on it, and a status reports it.
type survey struct {
	files []File
	*scan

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
		v.scan, err = scanTracked(w.root.FS(), ".", v.files)
	}
	return v, err
}

// survey also asks the server. With allHeads, it learns the head of every file, whatever that follows.
func (w *Workspace) survey(ctx context.Context, allHeads bool) (v *survey, err error) {
	v = &survey{}
	// The files first: what is due is then no older than any base, and cannot take an author backwards.
	if v.files, err = w.Files(); err != nil {
		return nil, err
	}
	var both errgroup.Group
	both.Go(func() (err error) {
		v.scan, err = scanTracked(w.root.FS(), ".", v.files)
		return err
	})
	both.Go(func() (err error) {
		if v.station, err = w.Station(ctx); err != nil {
			return err
		}
		if err = w.askWhatIsDue(ctx, v); client.Code(err) == client.CodeNotFound { // its registration was deleted, or lost
			if v.station, err = w.register(ctx); err == nil {
				err = w.askWhatIsDue(ctx, v)
			}
		}
		return err
	})
	if err := both.Wait(); err != nil {
		return nil, err
	}
	if v.items, err = w.lookUp(ctx, slices.DeleteFunc(slices.Clone(v.files), func(f File) bool {
		_, due := v.due[slot(f.Part)]
		return due && v.onHead || (due || v.paused) && !f.Working && !allHeads
	})); err != nil {
		return nil, err
	}
	if err := w.noteLosses(ctx, v); err != nil {
		return nil, err
	}
	return v, w.forgetSupplanted(ctx, v)
}

func (w *Workspace) askWhatIsDue(ctx context.Context, v *survey) (err error) {
	if v.told, err = w.holdings(); err != nil {
		return err
	}
	var changes client.Delta
	if changes, v.inStep, err = w.opts.API.SyncDiffSince(ctx, v.station, v.told.token); err != nil {
		return err
	}
	v.due, v.dropped = map[string]client.Entry{}, map[string]bool{}
	if v.inStep {
		v.due = maps.Clone(v.told.entries)
	}
	for _, part := range changes.Removed {
		v.dropped[slot(part)] = true
		delete(v.due, slot(part))
	}
	if !v.inStep {
		if changes.Items, err = w.opts.API.Subscribed(ctx, v.station); err != nil {
			return err
		}
	}
	v.hasNews = len(changes.Items) > 0
	for _, e := range changes.Items {
		v.due[slot(e.PartNumber)] = e
	}
	// Afterwards, so that a pause that has emptied the list is seen.
	subscriptions, err := w.opts.API.Subscriptions(ctx, v.station)
	v.paused = slices.ContainsFunc(subscriptions, func(s client.Subscription) bool { return s.Paused })
	v.onHead = !slices.ContainsFunc(subscriptions, func(s client.Subscription) bool { return s.Policy != FollowHead })
	return err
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
