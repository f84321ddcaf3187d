package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/words"
)

// gitDiffArgs is the number of arguments that git gives an external diff command,
// and two more for a rename: path, old file, old hash, old mode, new file, new hash, new mode.
const gitDiffArgs = 7

func diffCommand() *cobra.Command {
	var item string
	cmd := local("diff A [B...]", "Say what changed between two FreeCAD files", func(ctx context.Context, in invocation) error {
		switch n := len(in.args); {
		case item != "" && n <= 2:
			return diffOnServer(ctx, in, item)
		case n == 1:
			return diffWithBase(ctx, in)
		case n == 2:
			return diffFiles(in, in.args[0], in.args[1])
		case n == gitDiffArgs, n == gitDiffArgs+2:
			return diffForGit(in)
		}
		return errors.New("usage: interlock diff FILE, interlock diff A B, or interlock diff --item PART FROM [TO]")
	})
	cmd.Use = "diff A [B]"
	cmd.Long = cmd.Short + `.

A and B are files, and no server is needed. One file of a synced folder is compared with
what it was made from, which shows your changes. With --item they are versions of that item:
a revision number, a checkpoint id, a hash, or head (the default for B).`
	cmd.Flags().StringVar(&item, "item", "", "compare two versions of this `PART` on the server")
	return cmd
}

func diffOnServer(ctx context.Context, in invocation, item string) error {
	if err := in.connect(); err != nil {
		return err
	}
	part, err := in.partMeant(ctx, item)
	if err != nil {
		return err
	}
	compared, err := in.api.Compare(ctx, part, in.args[0], in.arg(1))
	if err != nil {
		return err
	}
	for _, line := range warningLines(compared.Warnings) {
		in.note("%s", line)
	}
	return printChanges(in.printer, append([]client.Change{}, compared.Changes...))
}

func diffWithBase(ctx context.Context, in invocation) error {
	if err := in.connect(); err != nil {
		return err
	}
	w, err := in.folder(ctx, in.args[0], false, nil)
	if err != nil {
		return err
	}
	defer w.Close()
	f, err := trackedFile(w, in.args[0])
	if err != nil {
		return err
	}
	local, err := document.Open(in.args[0])
	if err != nil {
		return err
	}
	defer local.Close()
	path, remove, err := w.FetchBase(ctx, f)
	if err != nil {
		return err
	}
	defer remove()
	base, err := document.Open(path)
	if err != nil {
		return err
	}
	defer base.Close()
	return diffDocuments(in, "its base", base.Document, in.args[0], local.Document)
}

// noteFlaws says why FreeCAD could not load a file whole, if it could not.
func noteFlaws(p printer, name string, doc *document.Document) {
	for _, flaw := range doc.Flaws() {
		p.note("Note: FreeCAD could not load %s whole: %s.", name, flaw)
	}
}

func diffFiles(in invocation, a, b string) error {
	files, err := document.OpenAll(a, b)
	if err != nil {
		return err
	}
	defer files.Close()
	return diffDocuments(in, a, files[0].Document, b, files[1].Document)
}

func diffDocuments(in invocation, fromName string, from *document.Document, toName string, to *document.Document) error {
	noteFlaws(in.printer, fromName, from)
	noteFlaws(in.printer, toName, to)
	changes := []client.Change{}
	for _, c := range words.Diff(from, to) {
		changes = append(changes, client.Change(c))
	}
	return printChanges(in.printer, changes)
}

// diffForGit never fails on a file, since git would then give up on all the others.
func diffForGit(in invocation) error {
	path, old, now := in.args[0], in.args[1], in.args[4]
	if err := in.result(path, path+":"); err != nil {
		return err
	}
	switch "/dev/null" {
	case old:
		return in.result(nil, "added")
	case now:
		return in.result(nil, "deleted")
	}
	if err := diffFiles(in, old, now); err != nil {
		return in.result(nil, "cannot be compared: "+err.Error())
	}
	return nil
}

func printChanges(p printer, changes []client.Change) error {
	lines := make([]string, len(changes))
	for i, c := range changes {
		lines[i] = c.Text
	}
	if len(changes) == 0 && !p.json {
		p.note("No changes.")
	}
	return p.result(changes, lines...)
}
