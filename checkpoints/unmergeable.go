package checkpoints

import (
	"archive/zip"
	"context"
	"errors"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/merge"
	"github.com/interlock-cad/interlock/internal/problem"
)

// takeWhole settles a push that cannot be merged, for the side that its author chose.
func (p *plan) takeWhole(ctx context.Context, d *openFiles, ours *document.Document) error {
	if p.refusal = nil; p.whole == merge.Ours {
		return p.replace(ctx, d, ours)
	}
	head, err := d.openHead(ctx, p.onto)
	if p.result = p.onto; head.doc != nil {
		return p.describe(d, head.doc)
	}
	return err
}

// refuseDamaged keeps a FreeCAD file that is empty or cut short from replacing a sound one.
func (p *plan) refuseDamaged(ctx context.Context, d *openFiles, flaw error) error {
	if damaged := errors.Is(flaw, zip.ErrFormat) || errors.Is(flaw, document.ErrForeign); !damaged || !p.isFreeCAD && !hasFreeCADName(p.file.Filename) || p.onto.Hash == "" {
		return nil
	}
	head, err := d.openHead(ctx, p.onto)
	if head.doc != nil {
		p.refusal = problem.Conflict(problem.CodeDamagedFile,
			"%s would replace a sound file, and cannot be read (%v); take FreeCAD's backup of it, or delete it and sync", p.file.Filename, flaw)
	}
	return err
}
