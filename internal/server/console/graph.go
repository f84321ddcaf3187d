package console

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/freecad/graph"
	"github.com/interlock-cad/interlock/internal/text"
)

// A feature graph is drawn as a history is: a row for each node, upstream first, with
// rails beside them for the edges. Unlike boxes on a plane, that stays readable
// at any size, fits a phone, and can be searched as text.
const (
	rowHeight = 30 // as in the style sheet
	laneWidth = 16
	maxWidth  = 260 // of all rails; more are drawn closer
	maxRows   = 3000
)

type drawing struct {
	Rows          []row
	Rails         []rail
	Width, Height int
	Omitted       int // past maxRows
	Overlaps      int
}

type row struct {
	Key, Label, Kind string
	Dirty            bool
	Held, Reached    []lock // the locks on it, and one for each person whose edit reaches it
	X, Y             float64

	inputs []input
}

type input struct {
	from     *row
	contains bool
}

type rail struct{ Path, Class string }

// Class says whose colour a row has.
func (r row) Class() string {
	switch len(r.Reached) {
	case 0:
		return ""
	case 1:
		return fmt.Sprint("reached c", r.Reached[0].Colour)
	}
	return "reached overlap"
}

// datums are in every body, and nobody edits them.
var datums = []string{"App::Origin", "App::Plane", "App::Line", "App::Point"}

func draw(g client.DAG, locks []lock, onlyHeld bool) (d drawing) {
	rows := upstreamFirst(connect(g, locks, onlyHeld && len(locks) > 0))
	d.Omitted, rows = max(0, len(rows)-maxRows), rows[:min(len(rows), maxRows)]
	lanes, count := assignLanes(rows)
	spacing := min(laneWidth, maxWidth/float64(max(count, 1)))
	d.Width, d.Height = int(spacing*float64(count))+laneWidth, rowHeight*len(rows)

	var coloured []rail // drawn last, to lie on top
	for i, r := range rows {
		r.X, r.Y = laneWidth+spacing*float64(lanes[r]), rowHeight*(float64(i)+0.5)
		for _, in := range r.inputs {
			from, bend := in.from, r.Y-rowHeight/2
			path := fmt.Sprintf("M%.0f %.0fV%.0fQ%.0f %.0f %.0f %.0f", from.X, from.Y, bend, from.X, r.Y, r.X, r.Y)
			switch {
			case in.contains:
				d.Rails = append(d.Rails, rail{path, "contains"})
			case from.Reached != nil:
				coloured = append(coloured, rail{path, from.Class()})
			default:
				d.Rails = append(d.Rails, rail{Path: path})
			}
		}
		if d.Rows = append(d.Rows, *r); len(r.Reached) > 1 {
			d.Overlaps++
		}
	}
	d.Rails = append(d.Rails, coloured...)
	return d
}

// connect makes the rows that are to be shown.
func connect(g client.DAG, locks []lock, onlyHeld bool) (rows []*row) {
	byKey := map[string]*row{}
	for _, n := range g.Nodes {
		var meta struct{ Label string }
		_ = json.Unmarshal(n.Metadata, &meta) // a client's may be anything
		byKey[n.Key] = &row{Key: n.Key, Label: cmp.Or(meta.Label, n.Key), Kind: n.Type, Dirty: n.Dirty}
	}
	for _, l := range locks {
		if r := byKey[l.ObjectID]; r != nil {
			r.Held = append(r.Held, l)
		}
		for _, key := range l.Cone {
			if r := byKey[key]; r != nil && !slices.ContainsFunc(r.Reached, func(other lock) bool { return other.User == l.User }) {
				r.Reached = append(r.Reached, l)
			}
		}
	}
	for _, n := range g.Nodes {
		r := byKey[n.Key]
		if r.Held == nil && (slices.Contains(datums, r.Kind) || onlyHeld && r.Reached == nil) {
			delete(byKey, n.Key)
			continue
		}
		if r.Kind = strings.TrimSuffix(r.Kind[strings.LastIndex(r.Kind, ":")+1:], "Object"); strings.HasPrefix(text.Key(r.Label), text.Key(r.Kind)) {
			r.Kind = "" // the label says it
		}
		rows = append(rows, r)
	}
	for _, e := range g.Edges {
		if from, to := byKey[e.Source], byKey[e.Target]; from != nil && to != nil {
			to.inputs = append(to.inputs, input{from, e.Type == graph.Contains})
		}
	}
	return rows
}

// upstreamFirst orders rows so that each follows its inputs. The longest history
// comes first, which puts a sketch just before its pad, and keeps the rails few.
func upstreamFirst(rows []*row) (ordered []*row) {
	depths, placed := map[*row]int{}, map[*row]bool{}
	var depth func(*row) int
	depth = func(r *row) int {
		if depths[r] == 0 {
			depths[r] = 1
			for _, in := range r.inputs {
				depths[r] = max(depths[r], depth(in.from)+1)
			}
		}
		return depths[r]
	}
	var place func(*row)
	place = func(r *row) {
		if placed[r] {
			return
		}
		placed[r] = true
		slices.SortStableFunc(r.inputs, func(a, b input) int { return depth(b.from) - depth(a.from) })
		for _, in := range r.inputs {
			place(in.from)
		}
		ordered = append(ordered, r)
	}
	slices.SortStableFunc(rows, func(a, b *row) int { return depth(b) - depth(a) })
	for _, r := range rows {
		place(r)
	}
	return ordered
}

// assignLanes gives each row the first lane that no rail runs through. A row keeps
// its lane until the last that uses it.
func assignLanes(rows []*row) (lanes map[*row]int, count int) {
	lastUse := map[*row]int{}
	for i, r := range rows {
		for _, in := range r.inputs {
			lastUse[in.from] = i
		}
	}
	lanes = map[*row]int{}
	var busyUntil []int
	for i, r := range rows {
		lane := slices.IndexFunc(busyUntil, func(until int) bool { return until <= i })
		if lane < 0 {
			lane, busyUntil = len(busyUntil), append(busyUntil, 0)
		}
		lanes[r], busyUntil[lane] = lane, lastUse[r]
	}
	return lanes, len(busyUntil)
}
