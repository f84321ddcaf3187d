package agent

import (
	"context"
	"path"
	"path/filepath"
	"slices"

	fcstd "github.com/interlock-cad/interlock/internal/freecad/document"
)

// holdBackOutsideLinks makes the document private if a snapshot newly links to a file
// outside the folder. Shared, it would be broken for everyone else.
func (d *document) holdBackOutsideLinks(ctx context.Context, snapshot string) error {
	f, err := d.folder.File(d.Part)
	if err != nil || d.Private {
		return err
	}
	links := outsideLinks(snapshot, f.Filename)
	if len(links) == 0 {
		return nil
	}
	known := outsideLinks(d.window, f.Filename)
	i := slices.IndexFunc(links, func(link string) bool { return !slices.Contains(known, link) })
	if i < 0 {
		return nil
	}
	if err := d.folder.SetPrivate(ctx, d.Part, true); err != nil {
		return err
	}
	d.Private = true
	d.agent.tell(true, "%s is now Private: it links to %s, which is outside the project's folder, so your colleagues would not get it. "+
		"Share that file and then this one, or press Drop to give up the link.", d.name(), path.Base(links[i]))
	return nil
}

// outsideLinks returns the links that leave the folder, of a file that has a name in it.
func outsideLinks(file, name string) []string {
	docs, err := fcstd.OpenAll(file)
	if err != nil {
		return nil // it has no links that could be followed
	}
	defer docs.Close()
	return slices.DeleteFunc(slices.Clone(docs[0].Links()), func(link string) bool {
		return !path.IsAbs(link) && !filepath.IsAbs(link) && filepath.IsLocal(path.Join(path.Dir(name), link))
	})
}
