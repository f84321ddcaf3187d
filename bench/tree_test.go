package bench_test

import (
	"archive/zip"
	"fmt"
	"io"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/internal/samples"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

const (
	fileSize  = 50_000 // about
	perFolder = 20     // files, of which one is an assembly
	perUse    = 10     // parts of an assembly
)

// designTree returns n FreeCAD files by path, no two alike. An assembly uses parts of its own folder and of the one before.
func designTree(b *testing.B, n int) map[string]string {
	b.Helper()
	folder := func(i int) string { return fmt.Sprintf("machine%02d/unit%03d", i/perFolder/10, i/perFolder) }
	part := func(i int) string { return fmt.Sprintf("%s/part%05d.FCStd", folder(i), i) }
	models := []string{"bracket", "fillet", "hole", "pin", "two_holes", "wide"}
	tree := map[string]string{}
	for i := range n {
		random := rand.New(rand.NewPCG(1, uint64(i)))
		if i%perFolder < perFolder-1 {
			tree[part(i)] = variant(b, string(samples.File("1.0", models[i%len(models)])), random)
			continue
		}
		var links []string
		for used := i - 1; len(links) < perUse && used >= 0; used -= 3 {
			if used%perFolder < perFolder-1 {
				links = append(links, "../../"+part(used))
			}
		}
		tree[fmt.Sprintf("%s/assembly%05d.FCStd", folder(i), i)] = variant(b, Assembly(b, links...), random)
	}
	return tree
}

var documentID = regexp.MustCompile(`<Uuid value="[0-9a-f]{8}`)

// variant gives a FreeCAD file an id of its own, and a further shape that brings it to fileSize.
func variant(b *testing.B, model string, random *rand.Rand) string {
	b.Helper()
	var file strings.Builder
	archive := zip.NewWriter(&file)
	for _, entry := range Must(zip.NewReader(strings.NewReader(model), int64(len(model))))(b).File {
		if entry.Name != "Document.xml" {
			Check(b, archive.Copy(entry))
			continue
		}
		xml := documentID.ReplaceAll(Must(io.ReadAll(Must(entry.Open())(b)))(b), fmt.Appendf(nil, `<Uuid value="%08x`, random.Uint32()))
		Must(Must(archive.Create(entry.Name))(b).Write(xml))(b)
	}
	const packedPoint = 24 // bytes
	shape := Must(archive.Create("Surface.Shape.brp"))(b)
	for range (fileSize - len(model)) / packedPoint {
		Must(fmt.Fprintf(shape, "%.15g %.15g %.15g\n", 100*random.Float64(), 100*random.Float64(), 100*random.Float64()))(b)
	}
	Check(b, archive.Close())
	return file.String()
}
