package main

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/client/outbox"
	"github.com/interlock-cad/interlock/internal/workstation/profile"
	"github.com/interlock-cad/interlock/internal/workstation/sinks"
	"github.com/interlock-cad/interlock/internal/workstation/workspace"
)

// router loads where this workstation's saves go.
func (in invocation) router(ctx context.Context) (*sinks.Router, *client.Client, error) {
	dir, err := profile.Dir()
	api, clientErr := newClient(in.login, client.WithRetries(0)) // the outbox does the retrying
	if err := cmp.Or(err, clientErr); err != nil {
		return nil, nil, err
	}
	router, err := sinks.Load(ctx, dir, api, in.login.Key())
	return router, api, err
}

// folder opens the synced folder that holds path, or with create set makes it one.
func (in invocation) folder(ctx context.Context, path string, create bool, notify func(outbox.Notice)) (*workspace.Workspace, error) {
	router, api, err := in.router(ctx)
	if err != nil {
		return nil, err
	}
	return workspace.Open(cmp.Or(path, "."), create, workspace.Options{
		API: api, ServerURL: in.login.URL, Router: router, Notify: notify, Progress: in.progress, Identity: in.login.Identity(),
		Workstation: func(ctx context.Context) (client.Workstation, error) { return profile.Workstation(ctx, in.api) },
	})
}

// inFolder returns a command that works in the synced folder around its first argument, or around here.
func inFolder(usage, short string, create bool, run func(context.Context, invocation, *workspace.Workspace) error) *cobra.Command {
	return remote(usage, short, func(ctx context.Context, in invocation) error {
		w, err := in.folder(ctx, in.arg(0), create, in.pushNote)
		if err != nil {
			return err
		}
		defer w.Close()
		return run(ctx, in, w)
	})
}

func (in invocation) workstation(ctx context.Context) (string, error) {
	station, err := profile.Workstation(ctx, in.api)
	return station.ID, err
}

// pushNote says what the server added to its answer.
func (p printer) pushNote(n outbox.Notice) {
	switch {
	case n.Event == outbox.Overdue:
		p.note("Warning: %s has been waiting since %s.", n.Op, when(n.Op.QueuedAt))
	case n.Event == outbox.Refused && n.Op.QueuedAt.Before(started):
		p.note("The queued %s was refused: %v.", n.Op, n.Err)
	case n.Pushed.Revision > 0 && (n.Pushed.Revision > 1 || n.Op.Push.Comment != workspace.ImportComment):
		p.note("%s is at revision %d (%s).", n.Op.Target, n.Pushed.Revision, n.Pushed.Status)
	}
	if n.Pushed.Merged {
		p.note("%s was merged with someone else's change; `interlock sync` brings the result.", n.Op.Target)
	}
	for _, warning := range n.Pushed.Warnings {
		p.note("Warning: %s: %s.", n.Op.Target, warning)
	}
}

// started tells the operations of this run, which report themselves, from those that were waiting.
var started = time.Now()

// outcomes prints what happened to files, and fails if any was refused or failed.
func (p printer) outcomes(outcomes []workspace.Outcome, otherwise string) error {
	var lines []string
	var failures int
	for _, o := range outcomes {
		lines = append(lines, fmt.Sprintf("%-9s  %s", o.Action, o.Path))
		for _, note := range o.Notes {
			lines = append(lines, "           "+note)
		}
		if o.Action == workspace.Failed || o.Action == workspace.Refused {
			failures++
		}
	}
	if len(outcomes) == 0 {
		lines = []string{otherwise}
	}
	if err := p.result(append([]workspace.Outcome{}, outcomes...), lines...); err != nil || failures == 0 {
		return err
	}
	return fmt.Errorf("%s did not go through", english.Plural(failures, "file", ""))
}

// trackedFile returns the item that a path in a synced folder is.
func trackedFile(w *workspace.Workspace, path string) (workspace.File, error) {
	rel, err := w.Rel(path)
	f, fileErr := w.At(rel)
	if err := cmp.Or(err, fileErr); err != nil || f.Part == "" {
		return f, cmp.Or(err, fmt.Errorf("%s is not an item", path))
	}
	return f, nil
}
