package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"reflect"
	"slices"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/workstation/workspace"
)

func syncCommand() *cobra.Command {
	var watch bool
	cmd := inFolder("sync [DIR]", "Bring a folder up to date with your subscriptions", true, func(ctx context.Context, in invocation, w *workspace.Workspace) error {
		if watch {
			return watchFolder(ctx, in, w)
		}
		id, err := in.workstation(ctx)
		if err != nil {
			return err
		}
		outcomes, err := w.Sync(ctx, id)
		if err != nil && len(outcomes) == 0 {
			return err
		}
		otherwise := "Up to date."
		if files, _ := w.Files(); len(files) == 0 {
			otherwise = "Nothing to sync yet. Subscribe to something; only released revisions come, unless you give --policy latest."
		}
		return errors.Join(in.outcomes(outcomes, otherwise), err)
	})
	cmd.Flags().BoolVarP(&watch, "watch", "w", false, "keep it up to date until Ctrl-C")
	return cmd
}

func watchFolder(ctx context.Context, in invocation, w *workspace.Workspace) error {
	var last []workspace.Outcome
	trouble, first := "", true
	err := w.Watch(ctx, in.workstation, func(outcomes []workspace.Outcome, err error) {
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
		outcomes, err := w.Import(ctx, rel, project, status)
		if err != nil && len(outcomes) == 0 {
			return err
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
	cmd.Long = cmd.Short + ", numbered by file name.\n\nThe directory becomes a synced folder. Run again, it takes only the files that are new."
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
