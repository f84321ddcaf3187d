// Package sweepers runs the background jobs. It holds only their timing: each
// calls one function of the package that owns the data.
//
// Every node schedules every job, and an advisory lock lets one run it at a time.
// A job works in batches, each its own transaction with a timeout, so it holds no
// lock for long and may be killed at any point.
package sweepers
