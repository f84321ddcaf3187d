package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/client/outbox"
	"github.com/interlock-cad/interlock/internal/workstation/workspace"
)

func pushCommand() *cobra.Command {
	op := outbox.Op{Kind: outbox.Checkpoint}
	cmd := inFolder("push [FILE...]", "Share work in progress; by default, every modified file, and a project's new ones", false, func(ctx context.Context, in invocation, w *workspace.Workspace) error {
		return pushFiles(ctx, in, w, op)
	})
	addPushFlags(cmd, &op.Push)
	return cmd
}

func commitCommand() *cobra.Command {
	op := outbox.Op{Kind: outbox.Revision}
	cmd := inFolder("commit [FILE...]", "Make a revision; by default, of every file changed since its last", false,
		func(ctx context.Context, in invocation, w *workspace.Workspace) error {
			if err := checkStatus(op.Push.Status); err != nil {
				return err
			}
			return pushFiles(ctx, in, w, op)
		})
	cmd.Flags().StringVarP(&op.Push.Comment, "message", "m", "", "what changed, and why")
	cmd.Flags().StringVar(&op.Push.Status, "status", "draft", "draft, review or released")
	addPushFlags(cmd, &op.Push)
	return cmd
}

func addPushFlags(cmd *cobra.Command, push *client.Push) {
	addAllowNewerFlag(cmd, &push.AllowNewerRelease)
	allowOld := cmd.Flags().Bool("allow-old-copy", false, "send an earlier state of a file, though that undoes later work")
	cmd.PreRun = func(*cobra.Command, []string) { push.RefuseOldCopy = !*allowOld }
}

func pushFiles(ctx context.Context, in invocation, w *workspace.Workspace, op outbox.Op) error {
	outcomes, stuck, err := shareMoves(ctx, in, w)
	if err != nil {
		return in.conclude(outcomes, err)
	}
	paths, err := chosenPaths(ctx, in, w, op.Kind == outbox.Revision)
	if err != nil {
		return err
	}
	online := true
	for _, rel := range slices.DeleteFunc(paths, func(rel string) bool { return stuck[rel] }) {
		f, err := w.At(rel)
		isNew, project := err == nil && f.Part == "", ""
		if isNew {
			if project, err = w.ProjectFor(ctx, rel); err == nil {
				f, err = w.Track(ctx, rel, project)
			}
		}
		o := workspace.Outcome{Path: rel}
		if _, aside := f.Asides[rel]; aside {
			o, err = w.PushAside(ctx, f, rel, op.Push)
		} else if err == nil {
			o, err = w.Push(ctx, f, op, online)
		}
		switch {
		case err != nil:
			o.Action, o.Notes = workspace.Failed, append(o.Notes, err.Error())
		case isNew && project == "":
			o.Notes = append(o.Notes, fmt.Sprintf("it has joined no project, so it reaches only those who subscribe to the item %s", f.Part))
		case isNew:
			o.Notes = append(o.Notes, "it is new in the project "+project)
		}
		if op.Kind == outbox.Revision && o.Action == workspace.Pushed {
			o.Notes = append(o.Notes, heldLocks(ctx, in, f.Part)...)
		}
		outcomes, online = append(outcomes, o), online && o.Action != workspace.Queued
	}
	var denied error
	if online { // what was queued earlier goes too
		if err := w.Outbox.Flush(ctx); client.Code(err) == client.CodeUnauthorized {
			denied = err
		} else if err != nil {
			in.note("%v.", err)
		}
	}
	return cmp.Or(in.outcomes(outcomes, "Nothing has changed."), denied)
}

// heldLocks reminds the caller of their locks on an item, as far as the server says.
func heldLocks(ctx context.Context, in invocation, part string) (notes []string) {
	sessions, _ := in.api.Sessions(ctx, part)
	if len(sessions) == 0 {
		return nil
	}
	me, _ := in.api.Me(ctx)
	for _, s := range sessions {
		if s.User == me.Username {
			notes = append(notes, fmt.Sprintf("you still hold the lock on %s; `interlock unlock` frees it", claimed(s.Level, s.ObjectID)))
		}
	}
	return notes
}

// chosenPaths returns the files that the arguments name. A directory stands for its
// files that have something to push; in a project's folder, the new ones too.
func chosenPaths(ctx context.Context, in invocation, w *workspace.Workspace, uncommitted bool) (paths []string, err error) {
	args := in.args
	if len(args) == 0 {
		args = []string{w.Dir}
	}
	for _, arg := range args {
		rel, err := w.Rel(arg)
		info, statErr := os.Stat(arg)
		if err := cmp.Or(err, statErr); err != nil {
			return nil, err
		}
		if !info.IsDir() {
			paths = append(paths, rel)
			continue
		}
		states, err := w.LocalStatus(ctx)
		project, projectErr := w.Project()
		if err := cmp.Or(err, projectErr); err != nil {
			return nil, err
		}
		var unshared []string
		for _, s := range states {
			f := s.File
			pending := s.Local == "modified" && !f.Private || s.Local == "kept" || s.Local == "lost" || s.Local == "unreadable" && s.Part != "" ||
				s.Local == "current" && (f.Unannounced || uncommitted && f.Uncommitted) || s.Local == "queued" && uncommitted && f.Uncommitted
			switch isNew := s.Local == "untracked"; {
			case rel != "." && !strings.HasPrefix(s.Path, rel+"/"):
			case pending || isNew && project != "":
				paths = append(paths, s.Path)
			case isNew:
				unshared = append(unshared, s.Path)
			}
		}
		in.noteUnshared(unshared)
	}
	return paths, nil
}
