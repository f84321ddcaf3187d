package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/internal/demo"
)

func demoCommand() *cobra.Command {
	return local("demo", "Watch a team share one part on a throwaway server", func(ctx context.Context, in invocation) error {
		return demo.Run(ctx, in.out)
	})
}
