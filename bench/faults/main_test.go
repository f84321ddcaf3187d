//go:build linux

package faults_test

import (
	"os"
	"os/exec"
	"runtime"
	"syscall"
	"testing"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

const isolated = "INTERLOCK_TEST_HAS_OWN_MOUNTS"

// TestMain runs the tests again in a mount namespace if it may, so that no disk outlives them.
func TestMain(m *testing.M) {
	if os.Getenv(isolated) == "" {
		again := exec.Command(os.Args[0], os.Args[1:]...)
		again.Env, again.Stdout, again.Stderr = append(os.Environ(), isolated+"=yes"), os.Stdout, os.Stderr
		again.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS, Pdeathsig: syscall.SIGKILL}
		runtime.LockOSThread() // the parent that it watches is a thread
		if _ = again.Run(); again.ProcessState != nil {
			os.Exit(again.ProcessState.ExitCode())
		}
	}
	Main(m)
}
