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
	chosen, err := choosePaths(ctx, in, w, op.Kind == outbox.Revision)
	if err != nil {
		return err
	}
	outcomes = append(outcomes, chosen.skipped...)
	online := true
	var releases []string
	for _, rel := range w.PartsFirst(slices.DeleteFunc(chosen.paths, func(rel string) bool { return stuck[rel] })) {
		f, err := w.At(rel)
		isNew, project := err == nil && f.Part == "", ""
		if isNew {
			if project, err = w.ProjectFor(ctx, rel); err == nil && chosen.named[rel] {
				f, err = w.Track(ctx, rel, project)
			} else if err == nil {
				f, err = w.TrackFound(ctx, rel, project)
			}
		}
		o := workspace.Outcome{Path: rel}
		if _, aside := f.Asides[rel]; aside {
			o, err = w.PushAside(ctx, f, rel, op.Push)
		} else if err == nil {
			o, err = w.Push(ctx, f, op, online)
		}
		switch {
		case isNew && client.Code(err) == client.CodeOldCopy:
			o.Action, o.Notes = workspace.Skipped, []string{err.Error(), "delete it, or push it by name to make it a new item"}
		case err != nil:
			o.Action, o.Notes = workspace.Failed, append(o.Notes, err.Error())
		case isNew && project == "":
			o.Notes = append(o.Notes, fmt.Sprintf("it has joined no project, so it reaches only those who subscribe to the item %s", f.Part))
		case isNew:
			o.Notes = append(o.Notes, "it is new in the project "+project)
		}
		if op.Kind == outbox.Revision && o.Action == workspace.Pushed {
			o.Notes = append(o.Notes, heldLocks(ctx, in, f.Part)...)
			if op.Push.Status == released {
				releases = append(releases, f.Part)
			}
		}
		outcomes, online = append(outcomes, o), online && o.Action != workspace.Queued
	}
	defer warnOfReleases(ctx, in, releases...)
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

// selection is what a push's arguments stand for.
type selection struct {
	paths   []string
	named   map[string]bool // those that are arguments themselves
	skipped []workspace.Outcome
}

// choosePaths returns the files that the arguments name. A directory stands for its
// files that have something to push; in a project's folder, the new ones too.
func choosePaths(ctx context.Context, in invocation, w *workspace.Workspace, uncommitted bool) (chosen selection, err error) {
	args := in.args
	if len(args) == 0 {
		args = []string{w.Dir}
	}
	chosen.named = map[string]bool{}
	for _, arg := range args {
		rel, err := w.Rel(arg)
		info, statErr := os.Stat(arg)
		if err := cmp.Or(err, statErr); err != nil {
			return chosen, err
		}
		if !info.IsDir() {
			chosen.paths, chosen.named[rel] = append(chosen.paths, rel), true
		} else if err := chosen.addDirectory(ctx, in, w, rel, uncommitted); err != nil {
			return chosen, err
		}
	}
	return chosen, nil
}

func (chosen *selection) addDirectory(ctx context.Context, in invocation, w *workspace.Workspace, dir string, uncommitted bool) error {
	states, err := w.LocalStatus(ctx)
	project, projectErr := w.Project()
	if err := cmp.Or(err, projectErr); err != nil {
		return err
	}
	var unshared []string
	for _, s := range states {
		needsRevision := uncommitted && (s.File.Uncommitted || s.File.Moved)
		pending := s.Local == "modified" || s.Local == "kept" || s.Local == "lost" || s.Local == "unreadable" && s.Part != "" ||
			s.Local == "current" && (s.File.Unannounced || needsRevision) || s.Local == "queued" && needsRevision
		switch isNew := s.Local == "untracked"; {
		case dir != "." && !strings.HasPrefix(s.Path, dir+"/"):
		case s.Doubtful:
			chosen.skipped = append(chosen.skipped, workspace.Outcome{Path: s.Path, Action: workspace.Skipped, Notes: []string{s.Note}})
		case pending && s.File.Private:
			in.note("%s is private, so it is left out; name it to share it.", s.Path)
		case pending || isNew && project != "":
			chosen.paths = append(chosen.paths, s.Path)
		case isNew:
			unshared = append(unshared, s.Path)
		}
	}
	if in.noteUnshared(unshared); project == "" {
		return nil
	}
	ignored, err := w.Ignored(dir)
	if len(ignored) > 0 {
		in.note("Left out: %s. `interlock import --dry-run DIR` says why.", firstFew(ignored, "and"))
	}
	return err
}
