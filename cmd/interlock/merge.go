package main

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/internal/durable"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/merge"
)

func mergeCommand() *cobra.Command {
	var out string
	var sides choices
	cmd := local("merge BASE OURS THEIRS", "Merge two edits of a FreeCAD file", func(_ context.Context, in invocation) error {
		files, err := document.OpenAll(in.args...)
		if err != nil {
			return err
		}
		defer files.Close()
		attempt := func(choose merge.Chooser) (*merge.Result, error) {
			return merge.Merge(files[0].Document, files[1].Document, files[2].Document, choose)
		}
		result, err := attempt(nil)
		if err == nil && sides.given() && len(result.Conflicts) > 0 {
			if err = sides.check(result.Conflicts); err == nil {
				result, err = attempt(sides.choose)
			}
		}
		if err != nil {
			return err
		}
		noteFlaws(in.printer, in.args[0], files[0].Document)
		if len(result.Conflicts) > 0 { // otherwise the warnings have those of the two sides
			noteFlaws(in.printer, in.args[1], files[1].Document)
			noteFlaws(in.printer, in.args[2], files[2].Document)
			return printConflicts(in.printer, result.Conflicts)
		}
		if err := durable.Write(out, 0o644, func(w io.Writer) error {
			defer files.Close() // OUT may be OURS, and Windows replaces no open file
			return result.Write(w)
		}); err != nil {
			return err
		}
		return in.result(map[string]any{"conflicts": []merge.Conflict{}, "warnings": append([]string{}, result.Warnings...)},
			append(warningLines(result.Warnings), "Merged. Open the file in FreeCAD and recompute.")...)
	})
	cmd.Long = cmd.Short + ". No server is needed.\n\nThe exit status is 0 if merged, 1 if there are conflicts, and 2 on an error.\nOnly a merge without conflicts writes the output."
	cmd.Annotations = map[string]string{statusOfErrors: "yes"}
	cmd.Flags().StringVarP(&out, "output", "o", "", "write the result to this `file`, which may be OURS")
	_ = cmd.MarkFlagRequired("output")
	sides.add(cmd)
	return cmd
}
