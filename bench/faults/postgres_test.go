//go:build linux

package faults_test

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"
	"golang.org/x/sys/unix"

	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/embedded"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// postgres is a server on a port. As a primary, it commits nothing without its standby.
type postgres struct {
	t       *testing.T
	disk    disk
	address string
	process *Process
}

func newPostgres(t *testing.T) *postgres {
	NeedPostgres(t)
	return &postgres{t: t, disk: newDisk(t), address: ownAddress(t)}
}

func (p *postgres) data() string { return filepath.Join(p.disk.dir, "data") }
func (p *postgres) url() string {
	return "postgres://interlock@" + p.address + "/postgres?sslmode=disable"
}

// unprivileged returns a command for a program that refuses to run as root.
func unprivileged(program string, args ...string) *exec.Cmd {
	const nobody = 65534
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.SysProcAttr = "/", &syscall.SysProcAttr{}
	if os.Geteuid() == 0 {
		cmd.SysProcAttr.Credential = &syscall.Credential{Uid: nobody, Gid: nobody}
	}
	return cmd
}

func (p *postgres) command(program string, args ...string) *exec.Cmd {
	return unprivileged(filepath.Join(Must(embedded.BinDir(0))(p.t), program), append([]string{"-D", p.data()}, args...)...)
}

func (p *postgres) build(program string, args ...string) {
	Check(p.t, os.RemoveAll(p.data()))
	if out, err := p.command(program, args...).CombinedOutput(); err != nil {
		p.t.Fatalf("%s: %v\n%s", program, err, out)
	}
	p.start()
}

func (p *postgres) create() {
	p.build("initdb", "--username=interlock", "--auth=trust", "--encoding=UTF8", "--locale=C")
}

// follow makes p a new standby of primary.
func (p *postgres) follow(primary *postgres) {
	p.build("pg_basebackup", "--dbname", primary.url(), "--write-recovery-conf", "--checkpoint=fast")
	Eventually(p.t, "the standby is in step", primary.hasStandby)
}

func (p *postgres) start() {
	host, port, _ := net.SplitHostPort(p.address)
	_ = os.Remove(filepath.Join(p.data(), "postmaster.pid"))
	p.process = Background(p.t, p.command("postgres", "-h", host, "-p", port, "-k", "", "--synchronous_standby_names=*",
		"--wal_retrieve_retry_interval=50ms", "--wal_keep_size=128MB", "--max_wal_size=64MB", "--min_wal_size=32MB",
		"--shared_buffers=32MB", "--log_min_messages=panic"))
	p.t.Cleanup(p.kill) // asked to stop, it would wait for the nodes
	Eventually(p.t, "Postgres starts", p.isUp)
}

// kill is kill -9 of the server and of all its children at once.
func (p *postgres) kill() {
	if p.process.ProcessState != nil {
		return
	}
	pid := p.process.Process.Pid
	_ = syscall.Kill(pid, syscall.SIGSTOP) // so that it forks no more
	children, _ := os.ReadFile(fmt.Sprintf("/proc/%d/task/%[1]d/children", pid))
	var ending []unix.PollFd
	for child := range strings.FieldsSeq(string(children)) {
		if fd, err := unix.PidfdOpen(Must(strconv.Atoi(child))(p.t), 0); err == nil {
			_ = unix.PidfdSendSignal(fd, unix.SIGKILL, nil, 0)
			ending = append(ending, unix.PollFd{Fd: int32(fd), Events: unix.POLLIN})
		}
	}
	p.process.End(syscall.SIGKILL)
	for i, child := range ending {
		Eventually(p.t, "a child of Postgres ends", func() bool { n, _ := unix.Poll(ending[i:i+1], 100); return n > 0 })
		_ = unix.Close(int(child.Fd))
	}
}

func (p *postgres) isUp() bool { return p.says(`SELECT true`) }

func (p *postgres) hasStandby() bool {
	return p.says(`SELECT sync_state = 'sync' AND state = 'streaming' FROM pg_stat_replication`)
}

// says reports whether the server can be reached, and answers a query with true.
func (p *postgres) says(query string) bool {
	conn, err := pgx.Connect(p.t.Context(), p.url())
	if err != nil {
		return false
	}
	defer conn.Close(p.t.Context())
	yes, _ := db.Value[bool](p.t.Context(), conn, query)
	return yes
}
