package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/internal/server/config"
	"github.com/interlock-cad/interlock/internal/server/storage"
)

func storeCommand() *cobra.Command {
	takeOver := onServerData("take-over", "Make this database the store's owner; it will delete files that only the old owner needs",
		func(ctx context.Context, in invocation, cfg config.Config) error {
			before, err := storage.TakeOver(ctx, cfg, newLogger(in.errOut, cfg.Log))
			if err != nil {
				return err
			}
			outcome := map[string]bool{"taken_over": !before.Owned}
			if before.Owned {
				return in.result(outcome, "This database already owns the store.")
			}
			return in.result(outcome, "Found that "+before.Detail+".", "This database now owns the store.")
		})
	return parent("store", "Manage the server's store of files", takeOver)
}
