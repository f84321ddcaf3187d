package demo

import (
	"fmt"
	"strings"

	"github.com/interlock-cad/interlock/client"
)

const (
	partNumber    = "BRK-001"
	outlineSketch = "Sketch"
	holeSketch    = "Sketch001"
	pinSketch     = "Sketch002"
)

// bracket returns the story's part as an OpenSCAD model, with its feature graph.
func bracket(width int) client.Push {
	model := fmt.Sprintf(`difference() {
  cube([%d, 40, 8]);
  translate([15, 20, -1]) cylinder(r = 4, h = 10);
}
translate([100, 20, 0]) cylinder(r = 3, h = 20);
`, width)
	return client.Push{Content: strings.NewReader(model), Filename: "bracket.scad", DAG: &client.DAG{
		Nodes: []client.Node{
			{Key: outlineSketch, Type: "sketch", PropertiesHash: fmt.Sprint(width)},
			{Key: holeSketch, Type: "sketch"}, {Key: pinSketch, Type: "sketch"},
			{Key: "Pad", Type: "pad"}, {Key: "Pocket", Type: "pocket"}, {Key: "Pad001", Type: "pad"},
		},
		Edges: []client.Edge{
			{Source: outlineSketch, Target: "Pad"}, {Source: "Pad", Target: "Pocket"},
			{Source: holeSketch, Target: "Pocket"}, {Source: pinSketch, Target: "Pad001"},
		},
	}}
}
