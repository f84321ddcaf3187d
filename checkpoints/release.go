package checkpoints

import (
	"context"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/release"
	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/items"
)

// projectRelease is the release of FreeCAD that a project names. The tag is empty if it names none.
type projectRelease struct {
	named release.Release
	tag   string
}

func (p *plan) namedRelease(ctx context.Context, d *openFiles) (named release.Release, project string, err error) {
	if p.release != nil {
		return p.release.named, p.release.tag, nil
	}
	return items.NamedRelease(ctx, d.db, p.item.ID)
}

// holdToRelease refuses a document that would take the head beyond the release of
// FreeCAD that one of the item's projects names, unless its author asks for that.
func (p *plan) holdToRelease(ctx context.Context, d *openFiles, doc *document.Document) error {
	if doc == nil || p.AllowNewerRelease {
		return nil
	}
	saved := release.Of(doc)
	named, project, err := p.namedRelease(ctx, d)
	if err != nil || project == "" || saved.Compare(named) <= 0 {
		return err
	}
	if p.onto.Hash != "" {
		head, err := d.openHead(ctx, p.onto)
		if err != nil || head.doc != nil && saved.Compare(release.Of(head.doc)) <= 0 {
			return err
		}
	}
	p.refusal = problem.Conflict(problem.CodeNewerRelease,
		"the push would make the head a file of FreeCAD %[1]s, and the project %[2]s uses FreeCAD %[3]s, which may not read it whole; "+
			"redo the edit in %[3]s, or push again with --allow-newer-release if everyone can open it", saved, project, named).
		With("project", project).With("project_release", named.String()).With("file_release", saved.String())
	return nil
}
