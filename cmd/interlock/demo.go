package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/internal/ops/demo"
)

func demoCommand() *cobra.Command {
	var serve bool
	var addr string
	cmd := local("demo", "Watch a team share one part on a throwaway server", func(ctx context.Context, in invocation) error {
		return demo.Run(ctx, in.out, addr, serve)
	})
	cmd.Flags().BoolVar(&serve, "serve", false, "then leave it running, with more in it, to look at in a browser")
	cmd.Flags().StringVar(&addr, "addr", "127.0.0.1:0", "listen on this `address`")
	return cmd
}
