package merge

import (
	"archive/zip"
	"encoding/binary"
	"slices"
	"strconv"
	"strings"

	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/shape"
)

// A fillet or chamfer of the Part workbench has a size for each edge. Its entry is a count, and then
// for each edge its number and two sizes. From 1.0 on a link has the same edges, and takes precedence.
const (
	sizedEdges, sizedEdgeLinks = "Edges", "EdgeLinks"
	numberBytes, sizeBytes     = 4, 16
)

// sizedEdge is one edge of such a feature.
type sizedEdge struct {
	sourcedPick
	record string
}

func (e sizedEdge) sizes() string { return e.record[numberBytes:] }

func sizedEdgesOf(u change.Unit, s *side) (edges []sizedEdge, entry *zip.File) {
	p, picks := u.Get(sizedEdges), u.Get(sizedEdgeLinks).Picks()
	const width = numberBytes + sizeBytes
	if entry = p.Entry(p.Value()); entry == nil || len(picks) > maxPickSet || entry.UncompressedSize64 != uint64(numberBytes+width*len(picks)) {
		return nil, nil
	}
	data, err := p.Load(entry)
	if err != nil {
		return nil, nil
	}
	for i, pick := range picks {
		edges = append(edges, sizedEdge{sourcedPick{pick, s}, data[numberBytes+width*i:][:width]})
	}
	return edges, entry
}

// combineSizedEdges keeps the edges that both sides kept, with either's new size, and those that either added.
func combineSizedEdges(s *side, host, guest *change.Change) (combination, bool) {
	base, _ := sizedEdgesOf(host.From, nil)
	mine, entry := sizedEdgesOf(host.To, s)
	others, _ := sizedEdgesOf(guest.To, s.other)
	// Edges are told apart by their numbers, so the solid must be the same on both sides.
	if len(base)*len(mine)*len(others) == 0 || !sameSolid(host, base[0].Object, mine[0].Object) || !sameSolid(guest, base[0].Object, others[0].Object) {
		return combination{}, false
	}
	sizesIn := func(edges []sizedEdge, e sizedEdge) string {
		if i := slices.IndexFunc(edges, func(other sizedEdge) bool { return other.Element == e.Element }); i >= 0 {
			return edges[i].sizes()
		}
		return ""
	}
	both, records := combination{Unit: host.To, link: sizedEdgeLinks}, ""
	for i, e := range slices.Concat(mine, others) {
		was, a, b := sizesIn(base, e), sizesIn(mine, e), sizesIn(others, e)
		switch {
		case a != was && b != was && a != b:
			return combination{}, false
		case (i < len(mine)) == (b == was || b == a): // the side whose state of this edge stands
			both.picks, records = append(both.picks, e.sourcedPick), records+e.record
		}
	}
	both.entries = map[*zip.File]string{entry: string(binary.LittleEndian.AppendUint32(nil, uint32(len(both.picks)))) + records}
	return both, len(both.picks) > 0
}

func sameSolid(c *change.Change, was, now string) bool {
	before, after := c.Before.Shape(c.Before.ByName[was]), c.After.Shape(c.After.ByName[now])
	return was == now && before != nil && after != nil && shape.Alike(before, after)
}

// renumberSizedEdges gives a feature's list the numbers of its link. The first recompute
// goes by the link, but then sets that from the list.
func (b *builder) renumberSizedEdges(o *document.Object, picks []document.Pick) {
	p := o.Prop(sizedEdges)
	entry := p.Entry(p.Value())
	if entry == nil {
		return
	}
	const width = numberBytes + sizeBytes
	data, replaced := b.entries[entry]
	if !replaced && entry.UncompressedSize64 == uint64(numberBytes+width*len(picks)) {
		data, _ = p.Load(entry) // one that is damaged stops the writing
	}
	if len(data) != numberBytes+width*len(picks) {
		return
	}
	list := []byte(data)
	for i, pick := range picks {
		if number, err := strconv.ParseUint(strings.TrimPrefix(pick.Element, "Edge"), 10, 31); err == nil {
			binary.LittleEndian.PutUint32(list[numberBytes+width*i:], uint32(number))
		}
	}
	b.entries[entry] = string(list)
}
