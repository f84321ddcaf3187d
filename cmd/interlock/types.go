package main

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/server/payload"
)

func typesCommand() *cobra.Command {
	var migration string
	save := remote("save ID SCHEMA", "Register a type, such as com.acme/note@1", func(ctx context.Context, in invocation) (err error) {
		t := client.RecordType{ID: in.args[0]}
		if t.Schema, err = jsonArgument(in.args[1]); err == nil && migration != "" {
			t.Migration, err = jsonArgument(migration)
		}
		if err == nil {
			t, err = in.api.SaveType(ctx, t)
		}
		if err != nil {
			return err
		}
		return in.result(t, "Registered "+t.ID+".")
	})
	save.Long = save.Short + "." + jsonHelp
	save.Flags().StringVar(&migration, "migration", "", "a `JSON` Patch that lifts content from the version before")

	return parent("types", "Define kinds of record", save,
		remote("list", "List types", func(ctx context.Context, in invocation) error {
			types, err := in.api.Types(ctx)
			if err != nil {
				return err
			}
			return table(in.printer, types, "ID,NAME,MIGRATES FROM,SCHEMA", func(t client.RecordType) []string {
				return []string{t.ID, t.Name, t.MigratesFrom, fmt.Sprintf("%.80s", t.Schema)}
			})
		}),
		remote("show ID", "Print a type", func(ctx context.Context, in invocation) error {
			types, err := in.api.Types(ctx)
			if i := slices.IndexFunc(types, func(t client.RecordType) bool { return t.ID == in.args[0] }); i >= 0 {
				return in.indented(types[i])
			}
			return cmp.Or(err, fmt.Errorf("there is no type %q", in.args[0]))
		}),
		remote("migrate BASE-ID", "Rewrite a type's records at its newest version; may be stopped and run again", func(ctx context.Context, in invocation) error {
			changed, skipped, err := client.MigratingStore{RecordStore: in.api}.MigrateAll(ctx, recordrules.BaseOf(in.args[0]))
			if err != nil {
				return err
			}
			lines := []string{fmt.Sprintf("Migrated %d records.", changed)}
			for _, id := range slices.Sorted(maps.Keys(skipped)) {
				lines = append(lines, "Skipped "+id+": "+skipped[id]+".")
			}
			return in.result(map[string]any{"changed": changed, "skipped": skipped}, lines...)
		}))
}

func limitsCommand() *cobra.Command {
	cmd := remote("limits [JSON]", "Show the payload limits, or replace them (admins)", func(ctx context.Context, in invocation) error {
		if in.arg(0) != "" {
			limits, err := jsonArgument(in.args[0])
			if err == nil {
				err = in.api.SetSetting(ctx, payload.SettingName, limits)
			}
			if err != nil {
				return err
			}
		}
		limits, err := in.api.Setting(ctx, payload.SettingName)
		if err != nil {
			return err
		}
		return in.indented(limits)
	})
	cmd.Long = cmd.Short + "." + jsonHelp
	return cmd
}
