package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/durable"
	"github.com/interlock-cad/interlock/internal/text"
)

func itemCommand() *cobra.Command {
	return parent("item", "Manage parts and assemblies",
		itemWriteCommand("create PART", "Create an item", (*client.Client).CreateItem),
		itemWriteCommand("update PART", "Change an item's description, category or projects", (*client.Client).UpdateItem),
		itemListCommand(),
		remote("show PART", "Show an item", func(ctx context.Context, in invocation) error {
			item, err := in.api.Item(ctx, in.args[0])
			if err != nil {
				return err
			}
			return showItem(ctx, in, item)
		}),
		itemLinksCommand("uses PART", "List the items that an assembly uses", (*client.Client).Uses),
		itemLinksCommand("where-used PART", "List the assemblies that use an item", (*client.Client).WhereUsed),
		itemDownloadCommand())
}

type itemWriter func(*client.Client, context.Context, string, client.ItemDetails) (client.Item, error)

func itemWriteCommand(usage, short string, write itemWriter) *cobra.Command {
	var cmd *cobra.Command
	var description, category string
	var details client.ItemDetails
	cmd = remote(usage, short, func(ctx context.Context, in invocation) error {
		if cmd.Flags().Changed("description") {
			details.Description = &description
		}
		if cmd.Flags().Changed("category") {
			details.Category = &category
		}
		details.Projects = slices.DeleteFunc(details.Projects, func(tag string) bool { return tag == "" })
		item, err := write(in.api, ctx, in.args[0], details)
		if err != nil {
			return err
		}
		return showItem(ctx, in, item)
	})
	cmd.Flags().StringVar(&description, "description", "", "what the item is")
	cmd.Flags().StringVar(&category, "category", "", "its category")
	cmd.Flags().StringArrayVar(&details.Projects, "project", nil, "a project's `tag`; repeat for several, or give \"\" for none")
	return cmd
}

func itemListCommand() *cobra.Command {
	var filter client.ItemFilter
	cmd := remote("list [TEXT]", "List items, or search them", func(ctx context.Context, in invocation) error {
		filter.Query = in.arg(0)
		items, err := in.api.Items(ctx, filter)
		if err != nil {
			return err
		}
		return table(in.printer, items, "PART,CATEGORY,PROJECTS,HEAD,DESCRIPTION", func(it client.Item) []string {
			return []string{it.PartNumber, it.Category, strings.Join(it.Projects, ", "), describeFile(it.Head), it.Description}
		})
	})
	cmd.Flags().StringVar(&filter.Project, "project", "", "only items of the project with this `tag`")
	cmd.Flags().StringVar(&filter.Category, "category", "", "only items of this category")
	return cmd
}

func itemLinksCommand(usage, short string, list func(*client.Client, context.Context, string, bool) ([]client.LinkedItem, error)) *cobra.Command {
	var recursive bool
	cmd := remote(usage, short, func(ctx context.Context, in invocation) error {
		linked, err := list(in.api, ctx, in.args[0], recursive)
		if err != nil {
			return err
		}
		return table(in.printer, linked, "PART,FILE", func(l client.LinkedItem) []string { return []string{l.PartNumber, l.Filename} })
	})
	cmd.Flags().BoolVarP(&recursive, "recursive", "r", false, "follow links through other items too")
	return cmd
}

func itemDownloadCommand() *cobra.Command {
	var v client.Version
	cmd := remote("download PART FILE", "Download an item's head, or an earlier file", func(ctx context.Context, in invocation) error {
		var hash string
		if err := durable.Write(in.args[1], 0o644, func(w io.Writer) (err error) {
			hash, err = in.api.Download(ctx, in.args[0], v, w)
			return err
		}); err != nil {
			return err
		}
		return in.result(map[string]string{"file": in.args[1], "file_hash": hash}, fmt.Sprintf("Wrote %s (%s).", in.args[1], short(hash)))
	})
	cmd.Flags().IntVar(&v.Revision, "revision", 0, "the revision with this `number`")
	cmd.Flags().StringVar(&v.Checkpoint, "checkpoint", "", "the checkpoint with this `id`")
	cmd.Flags().StringVar(&v.Hash, "hash", "", "the file with this `SHA-256`")
	return cmd
}

func showItem(ctx context.Context, in invocation, it client.Item) error {
	defer noteBreakages(in.printer, it)
	tags := slices.Clone(it.Projects)
	projects, _ := in.api.Projects(ctx, it.PartNumber) // an older server has no such route
	for _, p := range projects {
		if i := slices.IndexFunc(tags, func(tag string) bool { return text.Key(tag) == text.Key(p.Tag) }); i >= 0 && p.FreeCADRelease != "" {
			tags[i] += " (FreeCAD " + p.FreeCADRelease + ")"
		}
	}
	return in.result(it,
		"Part number:  "+it.PartNumber,
		"Description:  "+cmp.Or(it.Description, "-"),
		"Category:     "+cmp.Or(it.Category, "-"),
		"Projects:     "+cmp.Or(strings.Join(tags, ", "), "-"),
		"Head:         "+cmp.Or(describeFile(it.Head), "-"))
}

func describeFile(f *client.File) string {
	if f == nil {
		return ""
	}
	s := fmt.Sprintf("%s (%s, %s)", f.Filename, humanize.IBytes(uint64(f.Size)), short(f.Hash))
	if f.NeedsRecompute {
		s += ", needs recompute"
	}
	return s
}
