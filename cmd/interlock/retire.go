package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/workstation/workspace"
)

func removeCommand() *cobra.Command {
	cmd := inFolder("rm FILE...", "Delete files or directories, for everyone; their history stays", false,
		func(ctx context.Context, in invocation, w *workspace.Workspace) error {
			paths, err := relativePaths(w, in.args)
			if err != nil {
				return err
			}
			return in.conclude(w.Retire(ctx, paths...))
		})
	cmd.Long = cmd.Short + ".\n\nIt refuses a file that is locked, has changes that you have not pushed, or is used by an assembly that stays,\n" +
		"in its head or its last release. `interlock undelete` brings one back."
	return cmd
}

func undeleteCommand() *cobra.Command {
	cmd := remote("undelete [FILE]", "Bring back a deleted file or directory; without one, list them", func(ctx context.Context, in invocation) error {
		w, err := in.folder(ctx, in.arg(0), false, in.pushNote)
		if err == nil {
			defer w.Close()
		} else if !errors.Is(err, workspace.ErrNotFound) {
			return err
		}
		if len(in.args) == 0 {
			return listRetired(ctx, in, w)
		}
		found, err := retiredAt(ctx, w, in.args[0])
		if err != nil {
			return err
		}
		if len(found) == 0 {
			return undeletePart(ctx, in, in.args[0])
		}
		outcomes, warnings, err := w.Undelete(ctx, found)
		in.warn(warnings)
		return in.conclude(outcomes, err)
	})
	cmd.Long = cmd.Short + ".\n\nFILE is the path that it had, or its part number."
	return cmd
}

// retiredAt returns the retired items that were at a path. The folder is nil if the path is in none.
func retiredAt(ctx context.Context, w *workspace.Workspace, path string) ([]client.Item, error) {
	if w == nil {
		return nil, nil
	}
	rel, err := w.Rel(path)
	if err != nil {
		return nil, err
	}
	return w.RetiredAt(ctx, rel)
}

func undeletePart(ctx context.Context, in invocation, name string) error {
	part, err := in.partMeant(ctx, name)
	if err != nil {
		return err
	}
	item, err := in.api.Item(ctx, part)
	if client.Code(err) == client.CodeNotFound || err == nil && item.RetiredAt == nil {
		return fmt.Errorf("no deleted file has the path or part number %s; `interlock undelete` lists them", part)
	} else if err != nil {
		return err
	}
	warnings, err := in.api.Undelete(ctx, part)
	if in.warn(warnings); err != nil {
		return err
	}
	item.RetiredAt = nil
	return in.result(item, item.PartNumber+" is back; a sync brings it.")
}

func listRetired(ctx context.Context, in invocation, w *workspace.Workspace) (err error) {
	var filter client.ItemFilter
	if w != nil {
		if filter.Project, err = w.Project(); err != nil {
			return err
		}
	}
	retired, err := in.api.RetiredItems(ctx, filter)
	if err != nil {
		return err
	}
	return table(in.printer, retired, "FILE,PART,PROJECTS,DELETED", func(item client.Item) []string {
		return []string{cmp.Or(item.Head, &client.File{}).Filename, item.PartNumber, strings.Join(item.Projects, ", "), when(*item.RetiredAt)}
	})
}

func purgeCommand() *cobra.Command {
	var force bool
	cmd := remote("purge PART", "Erase a deleted item for good, with its history and its bytes (admin)", func(ctx context.Context, in invocation) error {
		item, err := in.api.Item(ctx, in.args[0])
		if client.Code(err) == client.CodeNotFound {
			if w, openErr := in.folder(ctx, in.args[0], false, nil); openErr == nil {
				defer w.Close()
				if found, _ := retiredAt(ctx, w, in.args[0]); len(found) == 1 && strings.EqualFold(path.Base(found[0].Head.Filename), filepath.Base(in.args[0])) {
					item, err = found[0], nil
				}
			}
		}
		if err != nil {
			return err
		}
		if item.RetiredAt == nil && !force {
			return fmt.Errorf("%s is not deleted; `interlock rm` it first, or add --force", item.PartNumber)
		}
		if err := in.api.Purge(ctx, item.PartNumber); err != nil {
			return err
		}
		return in.result(item, item.PartNumber+" is erased. Earlier backups, and copies on workstations, still have it.")
	})
	cmd.Flags().BoolVar(&force, "force", false, "also if it has not been deleted")
	return cmd
}

func (p printer) warn(warnings []string) {
	for _, warning := range warnings {
		p.note("Warning: %s.", warning)
	}
}
