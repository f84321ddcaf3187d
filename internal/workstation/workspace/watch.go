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

// Watch syncs at once, and again whenever the server announces a change, until ctx
// ends or the server refuses the login. It reports each pass, and repeats one that
// fails: nobody may be looking, and a folder that has stopped looks like a current one.
func (w *Workspace) Watch(ctx context.Context, workstation func(context.Context) (string, error), report func([]Outcome, error)) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	due := make(chan struct{}, 1)
	soon := func() {
		select {
		case due <- struct{}{}:
		default:
		}
	}
	var id string
	backoff := retryEvery
	for listening := false; ; {
		var outcomes []Outcome
		var err error
		if !listening { // first, so that nothing falls between a sync and the stream
			if id, err = workstation(ctx); err == nil {
				err = w.listen(ctx, id, soon, stop)
			}
			listening = err == nil
		}
		if listening {
			outcomes, err = w.Sync(ctx, id)
		}
		pause := recheckEvery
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
			backoff = retryEvery
		}
		report(outcomes, err)
		select {
		case <-ctx.Done():
		case <-due:
		case <-time.After(pause):
		}
	}
}

func (w *Workspace) listen(ctx context.Context, workstationID string, changed func(), fail func(error)) error {
	// A folder being watched is no sign that anyone is editing, so it keeps no lock alive.
	events, err := w.opts.API.Events(ctx, client.Listen{
		WorkstationID: workstationID, ClientHeartbeat: true, Rechecks: true, OnConnection: func(error) { changed() },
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
