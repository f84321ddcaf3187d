// Package samples holds small FreeCAD files for the demo and the tests: a bracket,
// edits of it, and an assembly that links it. make.py writes them.
package samples

import "embed"

//go:embed 0.20/*.FCStd 1.0/*.FCStd
var files embed.FS

// Models is the Python module that builds the samples, for tests that run FreeCAD.
//
//go:embed models.py
var Models string

// Releases are those of FreeCAD that saved a set of samples.
var Releases = []string{"0.20", "1.0"}

// File returns a sample, such as "wide" of "1.0". It panics if there is none.
func File(release, name string) []byte {
	content, err := files.ReadFile(release + "/" + name + ".FCStd")
	if err != nil {
		panic(err)
	}
	return content
}
