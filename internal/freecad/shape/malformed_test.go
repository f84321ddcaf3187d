package shape_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/internal/freecad/shape"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// entry returns a shape in text whose root is the last of the nodes.
func entry(locations []string, nodes ...string) string {
	return fmt.Sprintf("\nCASCADE Topology V1, (c) Matra-Datavision\nLocations %d\n%s\nCurve2ds 0\n"+
		"Curves 1\n1 0 0 0 1 0 0\nPolygon3D 0\nPolygonOnTriangulations 0\nSurfaces 1\n1 0 0 0 0 0 1 1 0 0 0 1 0\n"+
		"Triangulations 0\n\nTShapes %d\n%s\n\n+1 0",
		len(locations), strings.Join(locations, "\n"), len(nodes), strings.Join(nodes, "\n"))
}

func vertex(x int) string { return fmt.Sprintf("Ve 1e-7 %d 0 0 0 0 0101101 *", x) }

func shift(x int) string { return fmt.Sprintf("1 1 0 0 %d 0 1 0 0 0 0 1 0", x) }

var segment = entry(nil, vertex(0), vertex(5), "Ed 1e-7 1 1 0 1 1 0 0 5 0 0101000 +3 0 -2 0 *")

// nested returns compounds in compounds around a vertex. Each uses the one before at the given locations.
func nested(levels int, locations []string, uses ...int) string {
	nodes := []string{vertex(0)}
	for row := levels + 1; row > 1; row-- {
		var children strings.Builder
		for _, at := range uses {
			fmt.Fprintf(&children, "+%d %d ", row, at)
		}
		nodes = append(nodes, "Co 1100000 "+children.String()+"*")
	}
	return entry(locations, nodes...)
}

func TestRefusesWhatItCannotRead(t *testing.T) {
	Equal(t, len(elements(Must(shape.Parse(nil, nested(5, []string{shift(1), shift(2)}, 1, 2)))(t))), 32)
	for name, data := range map[string]string{
		"no shape":             "solid stl",
		"a later version":      strings.Replace(segment, "V1", "V9", 1),
		"cut short":            segment[:len(segment)-10],
		"not a number":         strings.Replace(segment, "5 0 0", "nan 0 0", 1),
		"a false count":        strings.Replace(segment, "Curves 1", "Curves 2000000000", 1),
		"holds itself":         entry(nil, "Co 1100000 +1 0 *"),
		"too deep":             nested(1000, nil, 0),
		"doubles in one place": nested(60, nil, 0, 0),
		"doubles in new ones":  nested(60, []string{shift(1), shift(2)}, 1, 2),
	} {
		if _, err := shape.Parse(nil, data); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}

func TestLocationsAreEqualByTheirFactors(t *testing.T) {
	locations := []string{shift(1), shift(1), "2 1 -1 0", "2 1 2 0"}
	for uses, want := range map[[2]int]int{{1, 1}: 1, {1, 2}: 4, {1, 3}: 3, {0, 4}: 3} {
		Equal(t, len(elements(Must(shape.Parse(nil, nested(2, locations, uses[0], uses[1])))(t))), want)
	}
}

func TestCrowdedShapesGetCautiousAnswers(t *testing.T) {
	crowd := func(n int) *shape.Shape {
		locations, uses := make([]string, n), ""
		for i := range locations {
			locations[i], uses = shift(0), uses+fmt.Sprintf("+2 %d ", i+1)
		}
		return Must(shape.Parse(nil, entry(locations,
			vertex(0), vertex(5), "Ed 1e-7 1 1 0 1 1 0 0 5 0 0101000 +4 0 -3 0 *", "Co 1100000 "+uses+"*")))(t)
	}
	edge, _ := crowd(1).Element("Edge1")
	_, found := crowd(2).Find(edge)
	Equal(t, found, false)
	Equal(t, len(shape.Differences(crowd(10), crowd(10))), 0)
	Equal(t, len(shape.Differences(crowd(1200), crowd(1200))), 1)
}

func TestSameDoesNotGuess(t *testing.T) {
	trimmed := func(to string) string {
		return strings.Replace(entry(nil, "Fa 1 1e-7 1 0 0111000 *"), "Surfaces 1\n", "Surfaces 1\n10 0 1 0 "+to+"\n", 1)
	}
	mesh := func(height string) string {
		return strings.Replace(entry(nil, "Fa 0 1e-7 0 0 2 1 0111000 *"),
			"Triangulations 0\n\n", "Triangulations 1\n3 1 0 0.1 0 0 0 1 0 0 0 1 "+height+" 1 2 3\n", 1)
	}
	for _, build := range []func(string) string{trimmed, mesh} {
		Equal(t, Must(shape.Parse(nil, build("1")))(t).Empty(), false)
		Equal(t, shape.Same(nil, build("1"), build("1")), true)
		Equal(t, shape.Same(nil, build("1"), build("2")), false)
	}
}

func TestNames(t *testing.T) {
	s := Must(shape.Parse(nil, segment))(t)
	for _, name := range []string{"", "Edge", "Edge0", "Edge2", "Edge-1", "Edge+1", "Face1", "edge1", "Vertex99999999999999999999"} {
		e, ok := s.Element(name)
		_, found := s.Find(e)
		Equal(t, ok || found || e.Planar() || e.SameCorner(e) || s.Overlapping(e) != nil, false)
	}
}

func TestRelocateNeedsAPlacement(t *testing.T) {
	_, noTurn := shape.Relocate(nil, segment, [3]float64{}, [4]float64{})
	_, noPlace := shape.Relocate(nil, segment, [3]float64{math.NaN()}, [4]float64{0, 0, 0, 1})
	scaled := strings.TrimSuffix(entry([]string{"1 2 0 0 0 0 2 0 0 0 0 2 0"}, vertex(1)), "0") + "1"
	_, unscaled := shape.Relocate(nil, scaled, [3]float64{}, [4]float64{0, 0, 0, 1})
	Equal(t, noTurn || noPlace || unscaled || shape.Same(nil, scaled, entry(nil, vertex(1))), false)
}

// exercise asks everything about an entry that may be malformed, and another.
func exercise(t *testing.T, data, other string) {
	s, err := shape.Parse(nil, data)
	if err != nil {
		return
	}
	if moved, ok := shape.Relocate(nil, data, [3]float64{1, 2, 3}, [4]float64{1, 2, 3, 4}); ok {
		Equal(t, len(elements(Must(shape.Parse(nil, moved))(t))), len(elements(s)))
	}
	shape.Same(nil, data, other)
	o := Must(shape.Parse(nil, other))(t)
	shape.Alike(s, o)
	shape.Differences(s, o)
	for _, e := range elements(s) {
		o.Find(e)
		e.SameCorner(e)
		s.Overlapping(e)
	}
}

func (f *facts) testDamage(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, name := range []string{"sketchPlaced", "shared", "extruded", "revolved", "offset", "nurbs", "cone", "meshed"} {
		for _, format := range []string{"brp", "bin"} {
			data := f.entry(t, name, format)
			for range 40 {
				damaged := []byte(data)
				for range 1 + random.IntN(3) {
					damaged[random.IntN(len(data))] = data[random.IntN(len(data))]
				}
				exercise(t, string(damaged), data)
				exercise(t, data[:random.IntN(len(data))], data)
			}
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(segment)
	f.Add(nested(3, []string{shift(1), "2 1 -3 0"}, 1, 2))
	for _, curve := range []string{
		"2 0 0 0 0 0 1 1 0 0 0 1 0 5",
		"9 1 0 0 1 8 0 1 6 1 1 0 0 0 1 5 0 0 2",
		"7 0 1 2 3 4 0 0 0 5 0 0 2 3 0 0 1 1 1 2 1 3 1",
	} {
		face := entry(nil, vertex(0), "Ed 1e-7 1 1 0 1 1 0 0 5 0 0101000 +4 0 -4 0 *", "Wi 0101100 +3 0 *", "Fa 0 1e-7 1 0 0111000 +2 0 *")
		f.Add(strings.Replace(face, "1 0 0 0 1 0 0", curve, 1))
	}
	f.Fuzz(func(t *testing.T, data string) { exercise(t, data, segment) })
}
