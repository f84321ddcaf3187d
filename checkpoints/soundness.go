package checkpoints

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/items"
)

// The server never runs FreeCAD, so what a merge did to the design shows only when a file comes back that
// was made from it. Until then the merge is unchecked. It is then forgotten, or, if it broke a feature, is a
// breakage until that is sound again. An item has either kind only while its head needs a recompute.

const (
	maxUnchecked      = 20  // merges an item; an older one's faults count as those of the next
	maxBrokenFeatures = 100 // of one breakage
)

// pastMerge is a merge in the head that is unchecked, or is a breakage.
type pastMerge struct {
	ID               string
	Base, Onto, Head string // hashes
	BrokenBefore     []string
	AtRisk           []string
	Features         []items.Feature // that it broke
}

func (m pastMerge) isBreakage() bool  { return len(m.Features) > 0 }
func (m pastMerge) isUnchecked() bool { return !m.isBreakage() }

// pastMerges are an item's, oldest first.
type pastMerges []pastMerge

func loadMerges(ctx context.Context, q db.Querier, itemID string) (pastMerges, error) {
	return db.All[pastMerge](ctx, q, `
		SELECT id, base_hash, onto_hash, head_hash, broken_before, at_risk, features FROM merges WHERE item_id = $1 ORDER BY created_at`, itemID)
}

func (all pastMerges) without(drop func(pastMerge) bool) pastMerges {
	return slices.DeleteFunc(slices.Clone(all), drop)
}

// knownBroken returns the objects whose state is no news: a merge has broken them, or they were broken before.
func (all pastMerges) knownBroken() map[string]bool {
	known := map[string]bool{}
	for _, m := range all {
		for _, f := range m.Features {
			known[f.Name] = true
		}
		for _, name := range m.BrokenBefore {
			known[name] = known[name] || m.isUnchecked()
		}
	}
	return known
}

// check judges the first n merges by a file that was made from the head that has them.
func (all pastMerges) check(n int, head, doc *document.Document) pastMerges {
	if doc.Merged() {
		return all
	}
	judged, known := slices.Clone(all[:n]), slices.Concat(all[:n], all[n:].without(pastMerge.isUnchecked)).knownBroken()
	for _, name := range doc.Invalid() {
		o := doc.ByName[name]
		if known[name] || !change.SameObject(head.ByName[name], o) {
			continue
		}
		if i := all[:n].culprit(name); i >= 0 && len(judged[i].Features) < maxBrokenFeatures {
			judged[i].Features = append(judged[i].Features, items.Feature{Name: strings.Clone(name), Label: fmt.Sprintf("%.200s", o.Label())})
			doc.Meter().Step(50 * len(doc.Objects)) // for the search
		}
	}
	if doc.RecomputedBut(doc.Invalid()) {
		judged = judged.without(pastMerge.isUnchecked)
	}
	return append(judged, all[n:]...)
}

// culprit returns the place of the last unchecked merge whose sides both reach an object; failing that, of the last; or -1.
func (all pastMerges) culprit(name string) int {
	last := -1
	for i, m := range slices.Backward(all) {
		if m.isBreakage() {
			continue
		}
		if slices.Contains(m.AtRisk, name) {
			return i
		}
		last = max(last, i)
	}
	return last
}

// under returns what is left once doc is the head.
func (all pastMerges) under(doc *document.Document) (left pastMerges) {
	recomputed := !doc.Merged() && doc.RecomputedBut(doc.Invalid())
	for _, m := range all {
		wasUnchecked := m.isUnchecked()
		m.Features = slices.DeleteFunc(slices.Clone(m.Features), func(f items.Feature) bool {
			o := doc.ByName[f.Name]
			return o == nil || !doc.Merged() && !o.Pending()
		})
		if m.isBreakage() || wasUnchecked && !recomputed {
			left = append(left, m)
		}
	}
	return left
}

// foresight is what is known of a merged file before FreeCAD has seen it.
type foresight struct {
	base                 string // of the push
	brokenBefore, atRisk []string
	stillBroken          []string // on both sides, so that no recompute is expected to mend them
}

// assessFile settles whether a pushed file that becomes the head as it is needs a recompute.
func (p *plan) assessFile(ctx context.Context, d *openFiles, doc *document.Document) error {
	if p.result.Hash == p.onto.Hash || p.onto.Hash == "" || !doc.Merged() && !p.onto.NeedsRecompute {
		p.assess(doc, foresight{})
		return nil
	}
	head, err := d.openHead(ctx, p.onto)
	seen := foresight{base: p.onto.Hash} // if it was merged on a workstation, all that it changes is its author's side
	if head.doc != nil {
		seen.brokenBefore, seen.stillBroken = head.doc.Invalid(), invalidInBoth(head.doc, doc)
		if !p.goesBack && p.whole == "" {
			p.merges = p.merges.check(len(p.merges), head.doc, doc)
		}
	}
	p.assess(doc, seen)
	return err
}

// checkBase judges the merges in a push's base by the pushed file.
func (p *plan) checkBase(base, ours *document.Document) {
	n := 1 + slices.IndexFunc(p.merges, func(m pastMerge) bool { return m.Head == p.base })
	p.merges = p.merges.check(n, base, ours)
}

func invalidInBoth(a, b *document.Document) []string {
	return slices.DeleteFunc(a.Invalid(), func(name string) bool { return !b.ByName[name].Invalid() })
}

// assess settles whether the new head needs a recompute, and which merges are still of interest.
func (p *plan) assess(doc *document.Document, seen foresight) {
	switch {
	case p.result.Hash == p.onto.Hash:
		p.result.NeedsRecompute = p.onto.NeedsRecompute
		return
	case !doc.Merged() && len(p.mergesBefore) == 0: // of a merge that has no record, nothing is excused
		p.result.NeedsRecompute = p.onto.NeedsRecompute && !doc.Recomputed()
		return
	}
	excused := seen.stillBroken
	if !doc.Merged() {
		excused = doc.Invalid()
	}
	p.merges = p.merges.under(doc)
	p.result.NeedsRecompute = slices.ContainsFunc(p.merges, pastMerge.isBreakage) || !doc.RecomputedBut(excused)
	if doc.Merged() && p.result.NeedsRecompute && p.onto.Hash != "" {
		p.addMerge(slices.Concat(seen.brokenBefore, doc.Invalid()), seen)
	}
}

func (p *plan) addMerge(brokenBefore []string, seen foresight) {
	unchecked := p.merges.without(pastMerge.isBreakage)
	if len(unchecked) > 0 { // the head shows only what was broken on one of that merge's sides
		brokenBefore = append(brokenBefore, unchecked[len(unchecked)-1].BrokenBefore...)
	}
	if len(unchecked) >= maxUnchecked {
		p.merges = p.merges.without(func(m pastMerge) bool { return m.ID == unchecked[0].ID })
	}
	p.merges = append(p.merges, pastMerge{
		ID: db.NewID(), Base: seen.base, Onto: p.onto.Hash, Head: p.result.Hash, BrokenBefore: ownCopy(brokenBefore), AtRisk: ownCopy(seen.atRisk),
	})
}

// ownCopy returns each name once, in memory that keeps no document alive.
func ownCopy(names []string) []string {
	own := make([]string, len(names))
	for i, name := range names {
		own[i] = strings.Clone(name)
	}
	slices.Sort(own)
	return slices.Compact(own)
}
