package main

import (
	"cmp"
	"context"
	"errors"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/internal/ops/doctor"
	"github.com/interlock-cad/interlock/internal/server/config"
	"github.com/interlock-cad/interlock/internal/workstation/profile"
)

func doctorCommand() *cobra.Command {
	var cmd *cobra.Command
	cmd = onServerData("doctor", "Explain what is wrong with this server's or workstation's set-up", func(ctx context.Context, in invocation, cfg config.Config) error {
		_, noData := os.Stat(cfg.Data)
		_, noLogin := profile.Load()
		isServer := noData == nil || cfg != config.Default() || cmd.Flags().Changed("config")
		isWorkstation := !errors.Is(noLogin, profile.ErrNoLogin)

		var findings []doctor.Finding
		if isServer || !isWorkstation {
			findings = doctor.Server(ctx, cfg)
		}
		if isWorkstation {
			findings = append(findings, doctor.Workstation(ctx)...)
		} else if !isServer {
			findings = append(findings, doctor.Finding{Check: "login", State: doctor.Warning, Detail: noLogin.Error()})
		}
		err := table(in.printer, findings, "CHECK,STATE,DETAIL", func(f doctor.Finding) []string { return []string{f.Check, string(f.State), f.Detail} })
		if slices.ContainsFunc(findings, func(f doctor.Finding) bool { return f.State == doctor.Failed }) {
			return cmp.Or(err, errors.New("the set-up is broken; see the checks that failed"))
		}
		return err
	})
	return cmd
}
