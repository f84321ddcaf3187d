//go:build !linux

package sse

import "time"

// setUserTimeout does nothing here: the system's own retransmission limit applies.
func setUserTimeout(uintptr, time.Duration) {}
