package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/workstation/workspace"
)

func revertCommand() *cobra.Command {
	var to client.Version
	cmd := inFolder("revert FILE", "Make an earlier state of a file the current one, for everyone", false,
		func(ctx context.Context, in invocation, w *workspace.Workspace) error {
			f, err := trackedFile(w, in.args[0])
			if err != nil {
				return err
			}
			o, err := w.Revert(ctx, f.Part, to)
			if err != nil {
				return err
			}
			return in.outcomes([]workspace.Outcome{o}, "")
		})
	cmd.Long = cmd.Short + ".\n\nIt is shared as a push is; commit it to make a revision. `interlock log FILE` lists the states."
	cmd.Flags().IntVar(&to.Revision, "revision", 0, "go back to the revision `N`")
	cmd.Flags().StringVar(&to.Checkpoint, "checkpoint", "", "or to the checkpoint with this `ID`")
	cmd.Flags().StringVar(&to.Hash, "hash", "", "or to the earlier head with this `SHA-256`")
	cmd.MarkFlagsOneRequired("revision", "checkpoint", "hash")
	cmd.MarkFlagsMutuallyExclusive("revision", "checkpoint", "hash")
	return cmd
}
