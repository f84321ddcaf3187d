package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"

	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/text"
	"github.com/interlock-cad/interlock/internal/workstation/workspace"
)

func syncCommand() *cobra.Command {
	var watch bool
	cmd := remote("sync [DIR]", "Bring a folder up to date with its project, or else with your subscriptions", func(ctx context.Context, in invocation) error {
		dir := cmp.Or(in.arg(0), ".")
		plain, absent := workspace.IsPlain(dir), absentDirs(dir)
		w, err := in.folder(ctx, dir, true, in.pushNote)
		if err != nil {
			return err
		}
		if watch {
			defer w.Close()
			return watchFolder(ctx, in, w)
		}
		err = syncFolder(ctx, in, w)
		// Naming a directory that is there asks for it to be synced. A typo, or a sync in the wrong place, does not.
		unasked := plain && (len(in.args) == 0 || len(absent) > 0)
		if !unasked || !w.IsEmpty() || err == nil && w.IsSubscribed(ctx) {
			return cmp.Or(err, w.Close())
		}
		err = cmp.Or(err, w.Abandon())
		for _, made := range absent {
			_ = os.Remove(made) // unless something has been put there
		}
		return err
	})
	cmd.Flags().BoolVarP(&watch, "watch", "w", false, "keep it up to date until Ctrl-C")
	return cmd
}

// absentDirs returns a path and the directories above it, as far as they do not exist.
func absentDirs(dir string) (absent []string) {
	for dir = filepath.Clean(dir); dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Lstat(dir); !errors.Is(err, fs.ErrNotExist) {
			break
		}
		absent = append(absent, dir)
	}
	return absent
}

func syncFolder(ctx context.Context, in invocation, w *workspace.Workspace) error {
	outcomes, unshared, err := w.Sync(ctx)
	if err != nil && len(outcomes) == 0 {
		return err
	}
	otherwise := "Up to date."
	if project, _ := w.Project(); w.IsEmpty() && project != "" {
		otherwise = fmt.Sprintf("The project %s has no files for this folder yet.", project)
	} else if w.IsEmpty() {
		otherwise = "Nothing to sync yet. `interlock clone PROJECT DIR` fetches a project; a subscription brings only released revisions, unless you give it a --policy."
	}
	defer in.noteUnshared(unshared)
	return errors.Join(in.outcomes(outcomes, otherwise), err)
}

func (p printer) noteUnshared(paths []string) {
	if len(paths) > 0 {
		p.note("New here, and not shared yet: %s. `interlock push FILE` shares one.", firstFew(paths, "and"))
	}
}

// firstFew lists some names, and counts the rest.
func firstFew(names []string, conjunction string) string {
	const named = 3
	if len(names) > named {
		names = append(names[:named:named], fmt.Sprintf("%d more", len(names)-named))
	}
	return english.OxfordWordSeries(names, conjunction)
}

func cloneCommand() *cobra.Command {
	var releases bool
	cmd := remote("clone PROJECT [DIR]", "Make a folder of one project", func(ctx context.Context, in invocation) error {
		project, err := in.api.Project(ctx, in.args[0])
		if client.Code(err) == client.CodeNotFound {
			return fmt.Errorf("there is no project %q; `interlock project list` names them", in.args[0])
		}
		dir, policy := cmp.Or(in.arg(1), text.Portable(project.Tag)), workspace.FollowHead
		if err := cmp.Or(err, workspace.CheckClone(dir, project.Tag)); err != nil {
			return err
		}
		w, err := in.folder(ctx, dir, true, in.pushNote)
		if err != nil {
			return err
		}
		defer w.Close()
		if releases {
			policy = workspace.FollowReleases
		}
		if err := w.Follow(ctx, project.Tag, policy); err != nil {
			return err
		}
		return syncFolder(ctx, in, w)
	})
	cmd.Long = cmd.Short + ".\n\nIt follows all work in progress, and new files in it join the project. `interlock sync DIR` keeps it current.\n" +
		"Run again on the same folder, it changes what that follows."
	cmd.Flags().BoolVar(&releases, "releases", false, "follow only released revisions")
	return cmd
}

func watchFolder(ctx context.Context, in invocation, w *workspace.Workspace) error {
	var last []workspace.Outcome
	var lastUnshared []string
	trouble, first := "", true
	err := w.Watch(ctx, func(outcomes []workspace.Outcome, unshared []string, err error) {
		if now := troubleOf(err); now != trouble {
			trouble = now
			in.connectionNote(err)
		}
		// A file that is left, or fails, pass after pass is news only once.
		news := slices.DeleteFunc(slices.Clone(outcomes), func(o workspace.Outcome) bool {
			return (o.Action == workspace.Left || o.Action == workspace.Failed || o.Action == workspace.Lost) && slices.ContainsFunc(last, func(p workspace.Outcome) bool { return reflect.DeepEqual(o, p) })
		})
		if last = outcomes; len(news) > 0 {
			_ = in.outcomes(news, "") // a failed file is tried again in the next pass
		}
		if err == nil {
			in.noteUnshared(slices.DeleteFunc(slices.Clone(unshared), func(rel string) bool { return slices.Contains(lastUnshared, rel) }))
			lastUnshared = unshared
		}
		if first && err == nil {
			first = false
			in.note("Watching %s. Press Ctrl-C to stop.", w.Dir)
		}
	})
	if errors.Is(err, context.Cause(ctx)) { // Ctrl-C
		return nil
	}
	return err
}

// troubleOf is the same for errors that are no news after one another.
func troubleOf(err error) string {
	switch {
	case err == nil:
		return ""
	case client.IsTemporary(err):
		return "an outage"
	}
	return err.Error()
}

func pullCommand() *cobra.Command {
	return inFolder("pull FILE...", "Bring files up to the head, with all work in progress", false, func(ctx context.Context, in invocation, w *workspace.Workspace) error {
		var outcomes []workspace.Outcome
		for _, arg := range in.args {
			f, err := trackedFile(w, arg)
			if err != nil {
				return err
			}
			o, err := w.Pull(ctx, f.Part)
			if outcomes = append(outcomes, o); err != nil {
				return err
			}
		}
		return in.outcomes(outcomes, "")
	})
}

func importCommand() *cobra.Command {
	var project, status string
	var dryRun bool
	cmd := inFolder("import DIR", "Make items of a tree of CAD files", true, func(ctx context.Context, in invocation, w *workspace.Workspace) error {
		rel, err := w.Rel(in.args[0])
		if err != nil {
			return err
		}
		if rel == "." && project != "" {
			if was, err := w.BeginProject(ctx, project); err != nil {
				return err
			} else if was != "" {
				in.note("These files were of the project %s, which stays as it is. They begin anew in %s.", was, project)
			}
		}
		outcomes, err := w.Import(ctx, rel, project, status)
		if err != nil && len(outcomes) == 0 {
			return err
		}
		if own, _ := w.Project(); own != "" && err == nil {
			_ = w.Report(ctx) // failing that, the first sync does
		}
		return errors.Join(in.outcomes(outcomes, "There are no files to import."), err)
	})
	importing := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if !dryRun {
			return importing(cmd, args)
		}
		outcomes, err := workspace.PlanImport(args[0])
		if err != nil {
			return err
		}
		return newPrinter(cmd).outcomes(outcomes, "There are no files to import.")
	}
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "only list what would be imported, and what skipped")
	cmd.Long = cmd.Short + ", numbered by file name.\n\nThe directory becomes a synced folder; with --project, the folder of that project. Run again, it takes only the files that are new."
	cmd.PreRunE = func(_ *cobra.Command, args []string) error {
		if _, err := os.Stat(args[0]); err != nil {
			return err
		}
		return checkStatus(status)
	}
	cmd.Flags().StringVar(&project, "project", "", "put the items in the project with this `tag`")
	cmd.Flags().StringVar(&status, "status", "released", "of each first revision: draft, review or released")
	return cmd
}

func checkStatus(status string) error {
	if !slices.Contains([]string{"draft", "review", "released", "obsolete"}, status) {
		return fmt.Errorf("--status takes draft, review, released or obsolete, not %q", status)
	}
	return nil
}
