package main

import (
	"cmp"
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/internal/destinations"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/workstation/sinks"
)

func destinationsCommand() *cobra.Command {
	cmd := remote("destinations", "Show where each kind of data is saved", func(ctx context.Context, in invocation) error {
		router, _, err := in.router(ctx)
		if err != nil {
			return err
		}
		var bindings []sinks.Binding
		for _, kind := range destinations.Kinds {
			bindings = append(bindings, router.Binding(kind))
		}
		return table(in.printer, bindings, "KIND,SINKS,SET BY", func(b sinks.Binding) []string {
			return []string{b.Kind, cmp.Or(strings.Join(b.Sinks, ", "), "(off)"), b.SetBy}
		})
	})
	cmd.AddCommand(remote("set FILE", "Set the bindings that override every user's (admins)", func(ctx context.Context, in invocation) error {
		settings, err := destinations.ReadFile(in.args[0])
		if err == nil {
			err = in.api.SetSetting(ctx, destinations.SettingName, recordrules.Encode(settings))
		}
		if err != nil {
			return err
		}
		return in.result(settings, "Set. Workstations follow it from their next command.")
	}))
	return cmd
}
