package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/text"
	"github.com/interlock-cad/interlock/internal/workstation/workspace"
)

// takeFiles lets a file stand for each argument that a usage line calls PART.
func (in *invocation) takeFiles(ctx context.Context, usage string) (err error) {
	words := strings.Fields(usage)
	if len(words) < 2 || !strings.Contains(words[1], "PART") || words[0] == "create" {
		return nil
	}
	for i, arg := range in.args {
		if i == 0 || strings.Contains(words[1], "...") {
			if in.file, err = in.fileMeant(ctx, arg); err != nil {
				return err
			}
			in.args[i] = cmp.Or(in.file.Part, arg)
		}
	}
	return nil
}

// partMeant returns the part number that an argument is, or stands for.
func (in invocation) partMeant(ctx context.Context, arg string) (string, error) {
	f, err := in.fileMeant(ctx, arg)
	return cmp.Or(f.Part, arg), err
}

// fileMeant returns the file that an argument stands for, or the zero File if it is a part number. Inside a synced folder,
// the name of one of its files goes before the number of an item that it does not have: that may be the original of a copy.
func (in invocation) fileMeant(ctx context.Context, arg string) (f workspace.File, err error) {
	if f = in.fileOf(ctx, arg); f.Part != "" {
		return f, nil
	}
	w := in.folderHere(ctx)
	if w == nil {
		return f, nil
	}
	defer w.Close()
	if own, err := w.File(arg); err != nil || own.Part != "" {
		return f, err
	}
	named, err := filesNamed(ctx, w, arg)
	if err != nil || len(named) == 0 {
		return f, err
	}
	if len(named) > 1 {
		var choices []string
		for _, f := range named {
			choices = append(choices, fmt.Sprintf("%s (the item %s)", f.Path, f.Part))
		}
		return f, fmt.Errorf("in this folder, %s could be %s; give a path or a part number", arg, firstFew(choices, "or"))
	}
	f = named[0]
	in.note("In this folder, %s is %s, the item %s.", arg, f.Path, f.Part)
	f.Base, err = w.Base(ctx, f.Part)
	return f, err
}

// folderHere opens the synced folder around the working directory. It returns nil if there is none of this server's.
func (in invocation) folderHere(ctx context.Context) *workspace.Workspace {
	if _, err := workspace.Find("."); err == nil {
		if w, err := in.folder(ctx, ".", false, nil); err == nil {
			return w
		}
	}
	return nil
}

// filesNamed returns a folder's files that have a name; failing those, its project's deleted ones.
func filesNamed(ctx context.Context, w *workspace.Workspace, name string) ([]workspace.File, error) {
	files, err := w.Files()
	project, projectErr := w.Project()
	files = slices.DeleteFunc(files, func(f workspace.File) bool { return !hasName(f.Path, name) })
	if err := cmp.Or(err, projectErr); err != nil || project == "" {
		return files, err
	}
	retired, err := w.Retired(ctx)
	if slices.ContainsFunc(retired, func(item client.Item) bool { return text.Key(item.PartNumber) == text.Key(name) }) {
		return nil, err
	} else if len(files) > 0 {
		return files, err
	}
	for _, item := range retired {
		if item.Head != nil && hasName(item.Head.Filename, name) {
			files = append(files, workspace.File{Part: item.PartNumber, Path: item.Head.Filename})
		}
	}
	return files, err
}

// hasName reports whether a name is a path, with or without its directories and its extension.
func hasName(rel, name string) bool {
	stem := strings.TrimSuffix(rel, path.Ext(rel))
	return stem != "" && slices.ContainsFunc([]string{rel, stem, path.Base(rel), path.Base(stem)}, func(s string) bool { return text.Key(s) == text.Key(name) })
}

// fileOf returns the tracked file at a path, or the zero File.
func (in invocation) fileOf(ctx context.Context, path string) (f workspace.File) {
	if info, err := os.Stat(path); err != nil || info.IsDir() {
		return f
	}
	if w, err := in.folder(ctx, path, false, nil); err == nil {
		defer w.Close()
		if f, err = trackedFile(w, path); err == nil {
			f.Base, _ = w.Base(ctx, f.Part)
		}
	}
	return f
}
