package shape

import (
	"cmp"
	"errors"
	"strings"
	"sync"

	"github.com/interlock-cad/interlock/internal/freecad/meter"
)

// A file is what an entry holds, before its elements are numbered and placed.
type file struct {
	meter      *meter.Meter
	nodes      []*node // each after its children
	root       use     // has no node if the shape is empty
	products   products
	flatCurves func() []*geometry // in the parameters of surfaces; few questions need them
}

func (f *file) flatCurve(i int) *geometry {
	if curves := f.flatCurves(); 0 < i && i < len(curves) {
		return curves[i]
	}
	return nil
}

type reader struct {
	scanner
	*file
	version          int
	declared         int // nodes
	poles            int
	locations        []*location
	curves, surfaces []*geometry

	// Where the parts are that change with the placement.
	headingAt                   int
	locationsAt, rootLocationAt struct{ from, to int }
}

func read(m *meter.Meter, data string) (*reader, error) {
	m.Keep(len(data))
	m.Step(10 * len(data))
	m.Scratch(4 * len(data)) // one list of numbers may be all of it
	r := &reader{scanner: scanner{data: data}, file: &file{meter: m, products: products{known: map[product]*location{}, meter: m}}}
	if strings.TrimSpace(data) == "" {
		return r, nil
	}
	if !r.readHeader() {
		return nil, errors.New("not a shape in a known version of the BREP format")
	}
	r.headingAt = r.at
	r.readLocations()
	if r.products.err != nil {
		return nil, r.products.err
	}
	r.readGeometry()
	r.declared = r.heading("TShapes")
	for len(r.nodes) < r.declared && r.err == nil {
		m.Keep(nodeCost)
		r.nodes = append(r.nodes, r.node())
	}
	r.readRoot()
	return r, cmp.Or(r.err, r.products.err)
}

func (r *reader) readHeader() bool {
	before, after, found := strings.Cut(r.data[:min(len(r.data), 200)], "CASCADE Topology V")
	end := strings.IndexByte(after, '\n')
	if !found || end < 2 || after[1] != ',' && after[1] != ' ' {
		return false
	}
	r.binary, r.version = strings.HasSuffix(before, "Open "), int(after[0])-'0'
	r.at = len(before) + len("CASCADE Topology V") + end + 1
	return 1 <= r.version && r.version <= 3 || r.binary && r.version == 4
}

func (r *reader) readGeometry() {
	flatCurves := func(s *scanner) []*geometry {
		curves := table(s, "Curve2ds", func() *geometry { return r.counted(s.curve(2, 0)) })
		if s.err != nil {
			return nil
		}
		return curves
	}
	if r.binary {
		curves := flatCurves(&r.scanner)
		r.flatCurves = func() []*geometry { return curves }
	} else {
		later := r.scanner
		r.flatCurves = sync.OnceValue(func() []*geometry { return flatCurves(&later) })
		r.skipTo("Curves")
	}
	r.curves = table(&r.scanner, "Curves", func() *geometry { return r.counted(r.curve(3, 0)) })
	r.skipPolygons()
	r.surfaces = table(&r.scanner, "Surfaces", func() *geometry { return r.counted(r.surface(0)) })
	r.skipTriangulations()
}

func (f *file) counted(g *geometry) *geometry {
	f.meter.Keep(geometryCost + poleCost*g.weight())
	return g
}

func (r *reader) skipPolygons() {
	if !r.binary {
		r.skipTo("Surfaces")
		return
	}
	for n := r.heading("Polygon3D"); n > 0 && r.err == nil; n-- {
		points, hasParameters := r.count(), r.small()
		r.skip(1+points*(3+hasParameters), 8)
	}
	for n := r.heading("PolygonOnTriangulations"); n > 0 && r.err == nil; n-- {
		points := r.count()
		r.take(4*points + 8)
		r.skip(points*r.small(), 8)
	}
}

func (r *reader) skipTriangulations() {
	if !r.binary {
		r.skipTo("TShapes")
		return
	}
	for n := r.heading("Triangulations"); n > 0 && r.err == nil; n-- {
		points, triangles, hasParameters, hasNormals := r.count(), r.count(), r.small(), 0
		if r.version >= 4 {
			hasNormals = r.small()
		}
		r.take(8 + points*(24+16*hasParameters+12*hasNormals) + 12*triangles)
	}
}

func (r *reader) readRoot() {
	if !r.binary {
		r.root = r.use()
		r.rootLocationAt.from, r.rootLocationAt.to = len(strings.TrimRight(r.data[:r.at], "0123456789")), r.at
		return
	}
	// FreeCAD writes this part itself, in a form of its own.
	switch index := r.integer(); {
	case index == -1 && len(r.nodes) == 0:
	case index < 1 || index > len(r.nodes):
		r.fail("the root is missing")
	default:
		r.rootLocationAt.from, r.rootLocationAt.to = r.at, r.at+4
		r.root = use{r.nodes[index-1], pick(&r.scanner, r.locations), orientation(r.upTo(3))}
	}
}
