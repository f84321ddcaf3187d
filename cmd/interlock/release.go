package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/workstation/workspace"
)

const released = "released"

func releaseCommand() *cobra.Command {
	cmd := remote("release PART|FILE|DIR [REVISION]", "Release a revision; by default, the last", func(ctx context.Context, in invocation) error {
		if files, err := directoryMeant(ctx, in); err != nil {
			return err
		} else if len(files) > 0 {
			return releaseAll(ctx, in, files)
		}
		part := in.args[0]
		number, err := strconv.Atoi(in.arg(1))
		if in.arg(1) != "" && err != nil {
			return fmt.Errorf("%q is not a revision's number", in.arg(1))
		}
		r, was, err := release(ctx, in, part, number)
		if err != nil {
			return err
		}
		lines := []string{fmt.Sprintf("Released revision %d of %s.", r.Number, part)}
		if was == released {
			lines[0] = fmt.Sprintf("Nothing has changed: revision %d of %s was released already.", r.Number, part)
		}
		if in.arg(1) == "" && isHeadAhead(ctx, in, part, r) {
			lines = append(lines, "The head is ahead of it; to release that, `interlock commit` it first.")
		}
		if was != released {
			defer warnOfReleases(ctx, in, part)
		}
		return in.result(r, lines...)
	})
	cmd.Long = cmd.Short + ".\n\nA directory stands for each of its files; end it with a slash if a part has the same name."
	return cmd
}

// release releases the revision with a number, or the last if none was given. It also returns the status that this had.
func release(ctx context.Context, in invocation, part string, number int) (r client.Revision, was string, err error) {
	revisions, err := in.api.Revisions(ctx, part)
	if err != nil || len(revisions) == 0 {
		return r, "", cmp.Or(err, fmt.Errorf("%s has no revision; make one with `interlock commit`", part))
	}
	if in.arg(1) == "" {
		number = revisions[0].Number
	}
	if i := slices.IndexFunc(revisions, func(r client.Revision) bool { return r.Number == number }); i >= 0 {
		was = revisions[i].Status
	}
	r, err = in.api.SetStatus(ctx, part, number, released)
	return r, was, err
}

func isHeadAhead(ctx context.Context, in invocation, part string, r client.Revision) bool {
	item, _ := in.api.Item(ctx, part)
	return item.Head != nil && (item.Head.Hash != r.Hash || item.Head.Filename != r.Filename)
}

// directoryMeant returns the files of the synced directory that the first argument names, unless that is meant as a part number.
func directoryMeant(ctx context.Context, in invocation) ([]workspace.File, error) {
	arg := in.args[0]
	if info, _ := os.Stat(arg); info == nil || !info.IsDir() || in.file.Part != "" {
		return nil, nil
	}
	if _, outside := workspace.Find("."); outside != nil {
		if item, _ := in.api.Item(ctx, arg); item.ID != "" {
			return nil, nil
		}
	}
	w, err := in.folder(ctx, arg, false, nil)
	if errors.Is(err, workspace.ErrNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer w.Close()
	if own, err := w.File(arg); err != nil || own.Part != "" {
		return nil, err
	}
	rel, err := w.Rel(arg)
	files, filesErr := w.Files()
	return slices.DeleteFunc(files, func(f workspace.File) bool { return rel != "." && !strings.HasPrefix(f.Path, rel+"/") }), cmp.Or(err, filesErr)
}

// releaseAll releases the last revision of each file, unless that is obsolete.
func releaseAll(ctx context.Context, in invocation, files []workspace.File) error {
	if in.arg(1) != "" {
		return errors.New("a directory has no revision numbers; name one file")
	}
	var outcomes []workspace.Outcome
	var parts []string
	for _, f := range files {
		o, err := releaseLast(ctx, in, f)
		if client.IsTemporary(err) || ctx.Err() != nil {
			return in.conclude(outcomes, cmp.Or(err, ctx.Err()))
		} else if err != nil {
			o.Action, o.Notes = workspace.Failed, []string{err.Error()}
		}
		if o.Action == workspace.Released {
			parts = append(parts, f.Part)
		}
		if o.Notes != nil {
			outcomes = append(outcomes, o)
		}
	}
	defer warnOfReleases(ctx, in, parts...)
	return in.outcomes(outcomes, "Nothing has changed: all is released already.")
}

func releaseLast(ctx context.Context, in invocation, f workspace.File) (workspace.Outcome, error) {
	o := workspace.Outcome{Path: f.Path, Part: f.Part, Action: workspace.Unchanged}
	revisions, err := in.api.Revisions(ctx, f.Part)
	if err != nil || len(revisions) == 0 {
		return o, cmp.Or(err, errors.New("it has no revision; make one with `interlock commit`"))
	}
	last := revisions[0]
	switch last.Status {
	case released:
	case "obsolete":
		o.Action, o.Notes = workspace.Skipped, []string{"its last revision is obsolete"}
	default:
		o.Action, o.Notes = workspace.Released, []string{fmt.Sprint("revision ", last.Number)}
		_, err = in.api.SetStatus(ctx, f.Part, last.Number, released)
	}
	if isHeadAhead(ctx, in, f.Part, last) {
		o.Notes = append(o.Notes, "the head is ahead of its last revision; to release that, `interlock commit` it first")
	}
	return o, err
}
