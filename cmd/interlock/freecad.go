package main

import (
	"context"
	"os"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/client/outbox"
	"github.com/interlock-cad/interlock/internal/workstation/agent"
	"github.com/interlock-cad/interlock/internal/workstation/workspace"
)

func freecadCommand() *cobra.Command {
	var installer addOnInstaller
	install := local("install", "Install the FreeCAD add-on for this user", installer.run)
	install.Flags().StringVar(&installer.only, "dir", "", "FreeCAD's Mod `directory`, if it is not in the usual place")
	return parent("freecad", "Set FreeCAD up", install)
}

func agentCommand() *cobra.Command {
	cmd := remote("agent", "Serve a CAD add-on over standard input and output", func(ctx context.Context, in invocation) (err error) {
		if in.api, err = newClient(in.login, client.WithRetries(0)); err != nil {
			return err
		}
		return agent.Run(ctx, agent.Config{
			API: in.api, Workstation: in.workstation,
			Open: func(ctx context.Context, dir string, notify func(outbox.Notice)) (*workspace.Workspace, error) {
				return in.folder(ctx, dir, false, notify)
			},
		}, os.Stdin, in.out)
	})
	cmd.Hidden = true
	return cmd
}
