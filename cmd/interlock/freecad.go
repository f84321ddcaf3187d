package main

import (
	"context"
	"os"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/client/outbox"
	"github.com/interlock-cad/interlock/integrations/freecad"
	"github.com/interlock-cad/interlock/internal/workstation/agent"
	"github.com/interlock-cad/interlock/internal/workstation/workspace"
)

func freecadCommand() *cobra.Command {
	var dir string
	install := local("install", "Install the FreeCAD add-on for this user", func(_ context.Context, in invocation) error {
		dirs := []string{dir}
		binary, err := os.Executable()
		if dir == "" && err == nil {
			dirs, err = freecad.ModDirs()
		}
		var installed, lines []string
		for i := 0; err == nil && i < len(dirs); i++ {
			var path string
			path, err = freecad.Install(dirs[i], binary)
			installed, lines = append(installed, path), append(lines, "Installed in "+path+".")
		}
		if err != nil {
			return err
		}
		return in.result(installed, append(lines, "Restart FreeCAD, and open a file from a synced folder.")...)
	})
	install.Flags().StringVar(&dir, "dir", "", "FreeCAD's Mod `directory`, if it is not in the usual place")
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
