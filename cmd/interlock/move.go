package main

import (
	"cmp"
	"context"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/internal/workstation/workspace"
)

func moveCommand() *cobra.Command {
	cmd := inFolder("mv OLD NEW", "Move or rename a file or a directory, for everyone", false,
		func(ctx context.Context, in invocation, w *workspace.Workspace) error {
			paths, err := relativePaths(w, in.args)
			if err != nil {
				return err
			}
			from, to := paths[0], paths[1]
			if typed := filepath.Base(in.args[1]); to == from && strings.EqualFold(typed, path.Base(to)) { // Windows has given it the case that it has now
				to = path.Join(path.Dir(to), typed)
			}
			// As for mv itself, a final slash makes a directory of a name that does not exist yet.
			if info, err := os.Stat(in.args[0]); err == nil && !info.IsDir() && in.args[1] != "" && os.IsPathSeparator(in.args[1][len(in.args[1])-1]) {
				to = path.Join(to, filepath.Base(from))
			}
			return in.conclude(w.Move(ctx, from, to))
		})
	cmd.Long = cmd.Short + ".\n\nHistory and locks stay. The links and expressions that name it are rewritten, in it and in the assemblies\n" +
		"that use it. It also works after you have moved the file yourself."
	return cmd
}

// relativePaths returns paths as a synced folder's state has them.
func relativePaths(w *workspace.Workspace, args []string) (paths []string, err error) {
	paths = make([]string, len(args))
	for i, arg := range args {
		if paths[i], err = w.Rel(arg); err != nil {
			return nil, err
		}
	}
	return paths, nil
}

// conclude prints what happened to files, also if the command then failed.
func (p printer) conclude(outcomes []workspace.Outcome, err error) error {
	if len(outcomes) == 0 {
		return err
	}
	return cmp.Or(err, p.outcomes(outcomes, ""))
}

// shareMoves carries out the moves that concern a push's arguments. It also returns the paths that must not be pushed.
func shareMoves(ctx context.Context, in invocation, w *workspace.Workspace) (outcomes []workspace.Outcome, failed map[string]bool, err error) {
	paths, err := relativePaths(w, in.args)
	if err != nil {
		return nil, nil, err
	}
	if len(paths) == 0 {
		paths = []string{"."}
	}
	outcomes, err = w.ShareMoves(ctx, paths...)
	failed = map[string]bool{}
	for _, o := range outcomes {
		failed[o.Path] = o.Action == workspace.Failed
	}
	return outcomes, failed, err
}
