package demo

import (
	"bytes"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/samples"
)

const (
	partNumber    = "BRK-001"
	outlineSketch = "Sketch"
	holeSketch    = "Sketch001"
	pinSketch     = "Sketch002"
)

// bracket returns a state of the story's part, as FreeCAD saved it.
func bracket(state string) client.Push {
	return client.Push{Content: bytes.NewReader(samples.File("0.20", state)), Filename: "bracket.FCStd"}
}
