package freecad_test

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/internal/freecad/graph"
	"github.com/interlock-cad/interlock/internal/freecad/merge"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// prepareBench has FreeCAD copy a model into one document so many times, save two
// edits of that, and time how long it takes to open each of the three files. The
// time is the median of five in a running FreeCAD, so it leaves out start-up.
const prepareBench = `
import os, statistics, sys, time
import FreeCAD as App
folder, model, copies = os.environ["FOLDER"], os.environ["MODEL"], int(os.environ["COPIES"])
sys.path.insert(0, folder)
import models

doc = App.newDocument("base")
for _ in range(copies):
    doc.mergeProject(model) if os.path.isabs(model) else getattr(models, model)(doc)
doc.saveAs(folder + "/base.FCStd")
pads = [o for o in doc.Objects if o.TypeId in ("PartDesign::Pad", "PartDesign::Pocket")]
for name, pad in (("ours", pads[0]), ("theirs", pads[-1])):
    length = pad.Length
    pad.Length = length * 1.05
    doc.saveCopy(f"{folder}/{name}.FCStd")
    pad.Length = length
App.closeDocument(doc.Name)

def seconds(name):
    start = time.perf_counter()
    doc = App.openDocument(f"{folder}/{name}.FCStd")
    took = time.perf_counter() - start
    App.closeDocument(doc.Name)
    return took

print("\nOPEN", *(statistics.median(seconds(name) for _ in range(5)) for name in ("base", "ours", "theirs")), flush=True)
`

// BenchmarkAgainstFreeCAD times deriving a graph and merging, from and to bytes in
// memory, beside FreeCAD opening the same files. INTERLOCK_MODELS adds real ones.
func BenchmarkAgainstFreeCAD(b *testing.B) {
	for _, model := range append([]string{"bracket"}, filepath.SplitList(os.Getenv("INTERLOCK_MODELS"))...) {
		for _, copies := range []string{"1", "10"} {
			dir := b.TempDir()
			out := RunFreeCAD(b, FreeCADs(b)[0], dir, prepareBench, "FOLDER="+dir, "MODEL="+model, "COPIES="+copies)
			var opens [3]float64
			_, line, _ := strings.Cut(out, "\nOPEN ")
			if _, err := fmt.Sscan(line, &opens[0], &opens[1], &opens[2]); err != nil {
				b.Fatalf("%v\n%s", err, out)
			}
			file := func(name string) []byte { return Must(os.ReadFile(filepath.Join(dir, name+".FCStd")))(b) }
			base, ours, theirs := file("base"), file("ours"), file("theirs")

			measure := func(name string, baseline float64, work func(*testing.B)) {
				b.Run(filepath.Base(model)+"/x"+copies+"/"+name, func(b *testing.B) {
					b.ReportAllocs()
					for b.Loop() {
						work(b)
					}
					b.ReportMetric(baseline*1e3, "FreeCAD-ms")
					b.ReportMetric(baseline/(b.Elapsed().Seconds()/float64(b.N)), "times-faster")
				})
			}
			measure("graph", opens[0], func(b *testing.B) { graph.Of(read(b, base)) })
			measure("merge", opens[0]+opens[1]+opens[2], func(b *testing.B) {
				result := Must(merge.Merge(read(b, base), read(b, ours), read(b, theirs), nil))(b)
				Check(b, result.Write(io.Discard))
			})
		}
	}
}
