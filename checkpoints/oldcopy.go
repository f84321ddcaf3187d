package checkpoints

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/words"
	"github.com/interlock-cad/interlock/internal/problem"
)

// oldCopy is a pushed file that the item has had before, byte for byte, and that lacks later work.
type oldCopy struct {
	was     state
	undone  past
	changes []string // that work in words, for a FreeCAD file
}

// findOldCopy returns nil for a file that is new, or that undoes nothing.
func (p *plan) findOldCopy(ctx context.Context, d *openFiles, ours *document.Document) (*oldCopy, error) {
	// A push that is being resolved has been judged by its author.
	if p.onto.Hash == "" || p.file.Hash == p.onto.Hash || p.file.Hash == p.base || p.choose != nil {
		return nil, nil
	}
	states, err := pastWith(ctx, d.db, p.item.ID, p.file.Hash, p.onto.Hash)
	at := states.find(p.file.Hash)
	if err != nil || at < 0 {
		return nil, err
	}
	// A merge takes back only what the base has: the head's later work stays.
	from := cmp.Or(p.base, p.onto.Hash)
	if states.find(from) < 0 {
		from = p.onto.Hash
	}
	old := &oldCopy{was: states[at], undone: states.undoneBy(p.file.Hash, from)}
	if len(old.undone) == 0 {
		return nil, nil
	}
	if !old.was.hasHead(p.file.Hash) { // the revision is of what it was merged into
		old.was.Revision = 0
	}
	if ours == nil {
		return old, nil
	}
	later, err := d.openHead(ctx, p.onto)
	if err == nil && from != p.onto.Hash {
		later, err = d.open(ctx, from, p.onto.Filename)
	}
	if later.doc != nil {
		for _, c := range words.Diff(ours, later.doc) {
			old.changes = append(old.changes, fmt.Sprintf("%.200s", c.Text))
		}
	}
	return old, err
}

func (o *oldCopy) warning() string { return o.describe("undoes") }

func (o *oldCopy) refusal() *problem.Error {
	var revert string
	if o.was.Revision > 0 {
		revert = fmt.Sprintf("use `interlock revert FILE --revision %d`, or ", o.was.Revision)
	}
	return problem.Conflict(problem.CodeOldCopy, "%s. To keep that work, delete the file and pull it; to go back on purpose, %spush again with --allow-old-copy",
		o.describe("would undo"), revert)
}

func (o *oldCopy) describe(verb string) string {
	const named = 5
	var steps, others []string
	for i, s := range slices.Backward(o.undone) {
		if steps = append(steps, s.String()); len(o.undone)-i > named && !slices.Contains(others, s.User) {
			others = append(others, s.User)
		}
	}
	text := fmt.Sprintf("the file is an old copy, %s, and %s %s", o.was, verb, firstOf(steps, named, ", "))
	if len(others) > 0 {
		text += " by " + firstOf(others, named, ", ")
	}
	if len(o.changes) > 0 {
		text += ". That work is: " + firstOf(o.changes, 2*named, "; ")
	}
	return text
}

// firstOf joins the first n of a list, and counts the rest.
func firstOf(list []string, n int, separator string) string {
	if len(list) <= n {
		return strings.Join(list, separator)
	}
	return fmt.Sprintf("%s%sand %d more", strings.Join(list[:n], separator), separator, len(list)-n)
}
