package agent

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"sync"
	"time"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/client/outbox"
	"github.com/interlock-cad/interlock/internal/workstation/workspace"
)

const (
	patience     = 8 * time.Second  // for one question to the server
	refreshEvery = 15 * time.Second // for what no event tells of
	repeatAfter  = time.Minute
)

// Config is what an agent works with.
type Config struct {
	API         *client.Client // nil without a login
	Account     Account
	Server      string // its address
	Home        string // a directory for what is remembered of that server
	Workstation func(context.Context) (string, error)
	// Open opens the synced folder at a directory, or with create makes it one.
	Open func(ctx context.Context, dir string, create bool, notify func(outbox.Notice)) (*workspace.Workspace, error)
}

type agent struct {
	Config
	out        *json.Encoder
	tasks      chan func(context.Context)
	background sync.WaitGroup
	stop       context.CancelCauseFunc

	station   string
	state     State
	shown     []byte // the state as last sent
	contacted bool   // the user has been told whether the server is there
	folders   map[string]*workspace.Workspace
	watched   map[*workspace.Workspace]bool
	documents map[string]*document
	due       map[*document]bool   // for a refresh, once nothing else waits
	told      map[string]time.Time // when each notice was last given
}

// Run serves an add-on until its input ends.
func Run(ctx context.Context, cfg Config, in io.Reader, out io.Writer) error {
	ctx, stop := context.WithCancelCause(ctx)
	a := &agent{
		Config: cfg, out: json.NewEncoder(out), tasks: make(chan func(context.Context), 1024),
		state: State{Documents: map[string]*DocumentState{}}, folders: map[string]*workspace.Workspace{}, documents: map[string]*document{},
		watched: map[*workspace.Workspace]bool{}, due: map[*document]bool{}, told: map[string]time.Time{},
	}
	go func() {
		for decoder := json.NewDecoder(in); ; {
			var r Request
			if err := decoder.Decode(&r); err != nil {
				a.later(ctx, func(context.Context) { stop(err) })
				return
			}
			a.later(ctx, func(ctx context.Context) { a.serve(ctx, r) })
		}
	}()
	if a.stop, a.state.Server, a.state.SignedOut = stop, cfg.Server, cfg.API == nil; cfg.API != nil {
		a.background.Go(func() { a.listen(ctx) })
	}
	a.after(0, a.awaitLogin)

	for tick := time.Tick(refreshEvery); ctx.Err() == nil; a.show() {
		select {
		case <-ctx.Done():
		case task := <-a.tasks:
			task(ctx)
		case <-tick:
			a.refresh("")
		}
		for d := range a.due {
			if len(a.tasks) > 0 {
				break
			}
			if delete(a.due, d); a.documents[d.path] == d {
				d.refresh(ctx)
			}
		}
	}
	stop(nil)
	a.background.Wait()
	a.finish(context.WithoutCancel(ctx))
	if cause := context.Cause(ctx); !errors.Is(cause, io.EOF) && !errors.Is(cause, context.Canceled) {
		return cause
	}
	return nil
}

func (a *agent) later(ctx context.Context, task func(context.Context)) {
	select {
	case a.tasks <- task:
	case <-ctx.Done():
	}
}

// send ignores failure: the add-on has gone, and its input is about to end.
func (a *agent) send(m Message) { _ = a.out.Encode(m) }

// tell gives a notice, unless it has just been given.
func (a *agent) tell(urgent bool, format string, args ...any) {
	maps.DeleteFunc(a.told, func(_ string, at time.Time) bool { return time.Since(at) > repeatAfter })
	if notice := fmt.Sprintf(format, args...); a.told[notice].IsZero() {
		a.told[notice] = time.Now()
		a.send(Message{Notice: notice, Urgent: urgent})
	}
}

func (a *agent) show() {
	if now, _ := json.Marshal(a.state); !bytes.Equal(now, a.shown) {
		a.shown = now
		a.send(Message{State: &a.state})
	}
}

func (a *agent) serve(ctx context.Context, r Request) {
	if a.serveCommand(ctx, r) {
		return
	}
	reply, d := Message{ID: r.ID}, a.documents[r.Path]
	var err error
	switch {
	case r.Op == "track":
		err = a.track(ctx, r, &reply)
	case r.Op == "open":
		_, err = a.open(ctx, r.Path)
	case d == nil:
		err = fmt.Errorf("%s is not open", titleOf(r.Path))
	default:
		err = d.serve(ctx, r, &reply)
	}
	if refusal, ok := errors.AsType[*client.Error](err); ok {
		reply.Holder = refusal.Holder
	}
	if err != nil {
		reply.Error = explain(err)
	}
	if d = a.documents[r.Path]; d != nil {
		d.look(ctx)
		a.show() // so that the add-on acts on the reply with the state that goes with it
		a.due[d] = true
	}
	a.send(reply)
}

// after runs a task once some time has passed.
func (a *agent) after(wait time.Duration, task func(context.Context)) {
	time.AfterFunc(wait, func() {
		select {
		case a.tasks <- task:
		default: // it is only a refinement
		}
	})
}

// keepCurrent has a folder synced from now on.
func (a *agent) keepCurrent(w *workspace.Workspace) {
	if !a.watched[w] {
		a.watched[w] = true
		a.remember(w)
		a.after(0, func(ctx context.Context) { a.background.Go(func() { a.watch(ctx, w) }) })
	}
}

func (a *agent) watch(ctx context.Context, w *workspace.Workspace) {
	for ; ctx.Err() == nil; pause(ctx, time.Minute) { // an outage, or a login that has ended, is told of elsewhere
		_ = w.Watch(ctx, func(outcomes []workspace.Outcome, _ []string, _ error) {
			a.later(ctx, func(context.Context) { a.tellOfSync(outcomes, false) })
		})
	}
}

func (a *agent) folder(ctx context.Context, path string) (*workspace.Workspace, error) {
	dir, err := workspace.Find(path)
	if err != nil || a.folders[dir] != nil {
		return a.folders[dir], err
	}
	w, err := a.Open(ctx, dir, false, func(n outbox.Notice) {
		go a.later(ctx, func(ctx context.Context) { a.heardFromOutbox(ctx, a.folders[dir], n) }) // it may be this goroutine that is flushing
	})
	if err != nil {
		return nil, err
	}
	a.folders[dir] = w
	a.background.Go(func() {
		for ctx.Err() == nil {
			err := w.Outbox.Run(ctx)
			a.later(ctx, func(ctx context.Context) {
				if ctx.Err() == nil && client.Code(err) != client.CodeUnauthorized { // the state says that
					a.tell(true, "Your changes are not going out. %s", explain(err))
				}
			})
			pause(ctx, time.Minute)
		}
	})
	return w, nil
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

// refresh has what is shown of one item brought up to date, or with "" of all.
func (a *agent) refresh(part string) {
	for _, d := range a.documents {
		if part == "" || d.Part == part {
			a.due[d] = true
		}
	}
}

// finish sends what it can in a moment, and lets go. The rest waits in the outbox.
func (a *agent) finish(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	for _, w := range a.folders {
		_ = w.Outbox.Flush(ctx)
	}
	for _, d := range a.documents {
		d.close(ctx)
	}
	for _, w := range a.folders {
		_ = w.Close()
	}
}
