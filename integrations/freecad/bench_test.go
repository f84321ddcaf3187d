package freecad_test

import (
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// BenchmarkLive times an edit of FreeCAD's PartDesign example from the command that leaves the sketch until
// the colleague's window has recomputed it. The baseline is FreeCAD's own recompute and save of that edit, outside a synced folder.
func BenchmarkLive(b *testing.B) {
	o := newOffice(b, CurrentFreeCAD(b), "designer", "machinist")
	o.begin(b, "example", filepath.Join(o.first.ask("App.getResourceDir()"), "examples", "PartDesignExample.FCStd"))
	o.first.do(`timing.open_baseline(%q)`, filepath.Join(o.first.home, "baseline.FCStd"))
	seconds := func(answer string) float64 { return Must(strconv.ParseFloat(answer, 64))(b) }
	var live, afterwards, own []float64
	for round := range 12 {
		o.enter(o.first, "Sketch")
		value := o.first.ask(`timing.change(App.ActiveDocument, %d)`, round)
		o.second.do("timing.expect(%s)", value)
		began := seconds(o.first.ask("timing.leave()"))
		time.Sleep(time.Second) // asking would take time from it
		o.second.until("timing.arrived or timing.standing()", "arrived at")
		arrived := seconds(strings.TrimPrefix(o.second.ask("timing.arrived"), "arrived at "))
		live, afterwards = append(live, arrived-began), append(afterwards, arrived-seconds(o.first.ask("timing.left")))
		o.settle()
		own = append(own, seconds(o.first.ask("timing.baseline(%d)", round)))
	}
	Equal(b, o.second.ask("followed().updates.reloads"), "0")
	median := func(times []float64) float64 { return 1000 * slices.Sorted(slices.Values(times[1:]))[len(times)/2-1] } // the first warms up
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(live), "ms")
	b.ReportMetric(median(afterwards), "ms-once-closed")
	b.ReportMetric(median(own), "ms-baseline")
	b.ReportMetric(median(live)/median(own), "ratio")
}
