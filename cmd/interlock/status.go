package main

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/workstation/workspace"
)

func statusCommand() *cobra.Command {
	return inFolder("status [DIR]", "Say how a synced folder's files stand", false, func(ctx context.Context, in invocation, w *workspace.Workspace) error {
		states, err := w.Status(ctx)
		if client.IsTemporary(err) {
			in.note("%v; this is what is known here.", err)
			states, err = w.LocalStatus(ctx)
		}
		if err != nil {
			return err
		}
		return table(in.printer, states, "STATE,FILE,PART,NOTE", func(s workspace.State) []string {
			if s.Behind {
				s.Local = strings.TrimPrefix(s.Local+", behind", "current, ")
			}
			return []string{s.Local, s.Path, s.Part, s.Note}
		})
	})
}
