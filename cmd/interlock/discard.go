package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"
)

func discardCommand() *cobra.Command {
	var named string // the first argument as it was typed, which says what folder is meant
	cmd := remote("discard PART|FILE [CHECKPOINT]", "Delete a push that was kept", func(ctx context.Context, in invocation) error {
		part := in.args[0]
		id, err := keptCheckpoint(ctx, in)
		if err != nil {
			return err
		}
		if err := in.api.DeleteCheckpoint(ctx, part, id); err != nil {
			return err
		}
		if w, err := in.folder(ctx, named, false, nil); err == nil {
			defer w.Close()
			if err := w.ForgetKept(ctx, part, id); err != nil {
				return err
			}
		}
		return in.result(map[string]string{"part_number": part, "checkpoint_id": id},
			fmt.Sprintf("Deleted the checkpoint %s of %s from the server. Your own file is as it was.", id, part))
	})
	cmd.PreRun = func(_ *cobra.Command, args []string) { named = args[0] }
	cmd.Long = cmd.Short + "; by default, your last.\n\n`interlock log` lists them. To give up the change in your file too, delete the file and pull it."
	return cmd
}
