//go:build unix && !linux

package embedded

import "syscall"

func (h *home) serverPath(names ...string) string { return h.path(names...) }

func (h *home) clientPath() string { return h.path() }

// stopWithParent has no means here. The next start stops the orphan instead.
func stopWithParent(*syscall.SysProcAttr) {}

func mayBePostgres(pid int) bool { return syscall.Kill(pid, 0) == nil }
