package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/destinations"
	"github.com/interlock-cad/interlock/internal/durable"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/text"
	"github.com/interlock-cad/interlock/internal/workstation/sinks"
)

func exportCommand() *cobra.Command {
	var out string
	cmd := remote("export item|project TARGET", "Write an item or a project, with its history, to a bundle", func(ctx context.Context, in invocation) error {
		export := map[string]func(context.Context, string, io.Writer) error{"item": in.api.ExportItem, "project": in.api.ExportProject}[in.args[0]]
		if export == nil {
			return fmt.Errorf("what to export is an item or a project, not %q", in.args[0])
		}
		out = cmp.Or(out, text.Portable(in.args[1])+".interlock.zip")
		if err := durable.Write(out, 0o644, func(w io.Writer) error { return export(ctx, in.args[1], w) }); err != nil {
			return err
		}
		if err := in.result(map[string]string{"file": out}, "Wrote "+out+"."); err != nil {
			return err
		}
		return mirrorBundle(ctx, in, out)
	})
	cmd.Flags().StringVarP(&out, "output", "o", "", "the `file` to write; by default TARGET.interlock.zip")
	return cmd
}

func openSection(path string) (*io.SectionReader, io.Closer, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	size, err := f.Seek(0, io.SeekEnd)
	if err != nil {
		return nil, nil, errors.Join(err, f.Close())
	}
	return io.NewSectionReader(f, 0, size), f, nil
}

// mirrorBundle also sends a bundle to the sinks that bundles are bound to, if any.
func mirrorBundle(ctx context.Context, in invocation, path string) error {
	router, _, err := in.router(ctx)
	if err != nil || len(router.Binding(destinations.Bundles).Sinks) == 0 {
		return err
	}
	content, file, err := openSection(path)
	if err != nil {
		return err
	}
	defer file.Close()
	report, err := router.Save(ctx, sinks.Data{
		Kind: destinations.Bundles, Path: []string{"bundles", in.args[1], sinks.Stamp() + ".zip"}, Content: content,
		ToServer: func() error {
			return attachBundle(ctx, in, filepath.Base(path), io.NewSectionReader(content, 0, content.Size()))
		},
	})
	for _, note := range report.Notes() {
		in.note("%s: %s.", path, note)
	}
	if report.Failed() {
		return cmp.Or(err, errors.New("not every destination took it"))
	}
	return err
}

// attachBundle keeps a bundle on the server, referred to from the exporter's own namespace.
func attachBundle(ctx context.Context, in invocation, name string, content *io.SectionReader) error {
	me, err := in.api.Me(ctx)
	if err != nil {
		return err
	}
	id, err := in.api.PutAttachment(ctx, client.Attachment{MimeType: "application/zip", Filename: name}, content)
	if err == nil {
		ref := recordrules.Encode(map[string]any{"$blob": recordrules.BlobRef{Hash: id, Size: content.Size(), Mime: "application/zip"}})
		_, err = in.api.PutValue(ctx, "bundles-"+me.Username, in.args[1]+"/"+sinks.Stamp(), ref, "")
	}
	return err
}

func importBundleCommand() *cobra.Command {
	return remote("import-bundle FILE", "Take in a bundle's items, with their history (admins)", func(ctx context.Context, in invocation) error {
		content, file, err := openSection(in.args[0])
		if err != nil {
			return err
		}
		defer file.Close()
		out, err := in.api.ImportBundle(ctx, content, content.Size())
		if err != nil {
			return err
		}
		return in.result(out, fmt.Sprintf("Imported %s; %d here already.", english.Plural(len(out.Imported), "item", ""), len(out.Present)))
	})
}
