package main

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
)

func auditCommand() *cobra.Command {
	var filter client.AuditFilter
	var limit int
	cmd := remote("audit [PART]", "List who did what, newest first (admins)", func(ctx context.Context, in invocation) error {
		filter.PartNumber = in.arg(0)
		entries := []client.AuditEntry{}
		for e, err := range in.api.Audit(ctx, filter) {
			if err != nil {
				return err
			}
			if entries = append(entries, e); len(entries) == limit {
				break
			}
		}
		return table(in.printer, entries, "WHEN,WHO,ACTION,PART,DETAIL", func(e client.AuditEntry) []string {
			return []string{when(e.At), cmp.Or(e.Actor, "(server)"), e.Action, e.PartNumber, describeDetail(e.Detail)}
		})
	})
	cmd.Flags().StringVar(&filter.Actor, "actor", "", "only what this `user` did")
	cmd.Flags().StringVar(&filter.Action, "action", "", "only this `action`, such as edit.force_released")
	cmd.Flags().IntVarP(&limit, "limit", "n", 50, "the most entries to list; 0 for all")
	return cmd
}
