package workspace

import (
	"context"
	"strings"
	"time"

	"github.com/interlock-cad/interlock/client"
)

const (
	// recheckEvery finds what no event announces: a head that moved quietly, a file
	// that FreeCAD has closed, a push that another process left queued.
	recheckEvery = 30 * time.Second
	retryEvery   = 2 * time.Second
)

// Watch syncs at once, and again whenever the server announces a change or a file here comes or goes, until ctx
// ends or the server refuses the login. It reports each pass, and repeats one that
// fails: nobody may be looking, and a folder that has stopped looks like a current one.
// Unlike Sync, it only reports a move that was made here.
func (w *Workspace) Watch(ctx context.Context, report func(outcomes []Outcome, unshared []string, err error)) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	due := make(chan struct{}, 1)
	soon := func() {
		select {
		case due <- struct{}{}:
		default:
		}
	}
	local := w.watchFiles(ctx, soon)
	backoff, waiting := retryEvery, &patience{}
	for listening := false; ; {
		var outcomes []Outcome
		var unshared []string
		var err error
		if !listening { // first, so that nothing falls between a sync and the stream
			err = w.listen(ctx, soon, stop)
			listening = err == nil
		}
		if listening {
			outcomes, unshared, err = w.sync(ctx, waiting)
			local.follow()
		}
		var pause time.Duration
		switch {
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case isDenied(err):
			return err
		case client.IsTemporary(err):
			pause = retryEvery
		case err != nil:
			pause, backoff = backoff, min(2*backoff, recheckEvery)
		default:
			pause, backoff = waiting.pause(), retryEvery
		}
		report(outcomes, unshared, err)
		select {
		case <-ctx.Done():
		case <-due:
		case <-time.After(pause):
		}
	}
}

func (w *Workspace) listen(ctx context.Context, changed func(), fail func(error)) error {
	id, err := w.register(ctx)
	if err != nil {
		return err
	}
	// A folder being watched is no sign that anyone is editing, so it keeps no lock alive.
	events, err := w.opts.API.Events(ctx, client.Listen{
		WorkstationID: id, ClientHeartbeat: true, Rechecks: true, OnConnection: func(error) { changed() },
	})
	if err != nil {
		return err
	}
	go func() {
		for {
			e, err := events.Next()
			if err != nil {
				fail(err)
				return
			}
			if strings.HasPrefix(e.Type, "subscription.") || strings.HasPrefix(e.Type, "stream.") {
				changed()
			}
		}
	}()
	return nil
}
