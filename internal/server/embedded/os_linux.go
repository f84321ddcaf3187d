package embedded

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
)

// Both sides reach the home through an open descriptor. Its real path may be too
// long for a socket, or lead through /root, where Postgres's user may not go.

func (h *home) serverPath(names ...string) string {
	return filepath.Join(append([]string{"/proc/self/fd/3"}, names...)...)
}

func (h *home) clientPath() string { return fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), h.dir.Fd()) }

func stopWithParent(attr *syscall.SysProcAttr) { attr.Pdeathsig = syscall.SIGINT }

// mayBePostgres is false for a zombie and for a pid that another program has taken.
func mayBePostgres(pid int) bool {
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	_, state, found := bytes.Cut(stat, []byte(" (postgres) "))
	return found && !bytes.HasPrefix(state, []byte("Z"))
}
