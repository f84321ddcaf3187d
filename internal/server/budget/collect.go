package budget

import (
	"runtime/debug"
	"sync"
)

// relaxedPercent lets the heap grow to five times what is live, as far as the process's memory limit allows.
const relaxedPercent = 400

var collector struct {
	sync.Mutex
	relaxers, usualPercent int
}

// CollectLess has the garbage collector run less often until end is called. It is for work that reads
// many files in turn and keeps little of each: the heap stays small, and would be collected after every few.
func CollectLess() (end func()) {
	collector.Lock()
	defer collector.Unlock()
	if collector.relaxers++; collector.relaxers == 1 {
		collector.usualPercent = debug.SetGCPercent(relaxedPercent)
	}
	return func() {
		collector.Lock()
		defer collector.Unlock()
		if collector.relaxers--; collector.relaxers == 0 {
			debug.SetGCPercent(collector.usualPercent)
		}
	}
}
