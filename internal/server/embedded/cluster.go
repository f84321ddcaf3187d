//go:build unix

package embedded

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

const (
	superuser = "interlock"
	dataDir   = "cluster"
	logFile   = "postgres.log"
	retryGap  = 25 * time.Millisecond
)

// Cluster is a running Postgres.
type Cluster struct {
	home *home
	bin  string
	log  *slog.Logger
	stop context.CancelFunc
	done chan struct{}
}

// Start runs the cluster in dir, creating it if need be, and waits until it
// takes connections. It is restarted if it dies.
func Start(ctx context.Context, dir string, log *slog.Logger) (_ *Cluster, err error) {
	c := &Cluster{log: log, done: make(chan struct{})}
	if c.home, err = claimHome(ctx, dir); err != nil {
		return nil, err
	}
	if err := c.prepare(ctx); err != nil {
		c.home.release()
		return nil, err
	}
	running, stop := context.WithCancel(context.WithoutCancel(ctx))
	c.stop = stop
	exits := make(chan error, 1)
	go c.supervise(running, exits)
	if err := c.awaitReady(ctx, exits); err != nil {
		c.Stop()
		return nil, fmt.Errorf("start Postgres: %w\n%s", err, c.logTail())
	}
	return c, nil
}

// Visit returns the cluster in dir, which must exist. If no server is running it, Visit does.
func Visit(ctx context.Context, dir string, log *slog.Logger) (*Cluster, error) {
	if _, err := os.Stat(filepath.Join(dir, dataDir)); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w in %s; give the server's --config, --data or --database-url", ErrNoCluster, dir)
	}
	c, err := Start(ctx, dir, log)
	if !errors.Is(err, errInUse) {
		return c, err
	}
	c = &Cluster{home: &home{}, stop: func() {}, done: make(chan struct{})}
	close(c.done)
	if dir, err = filepath.Abs(dir); err == nil {
		c.home.dir, err = os.Open(dir)
	}
	return c, err
}

// URL returns the connection string of a database in the cluster.
func (c *Cluster) URL(database string) string {
	return "postgres://" + superuser + "@/" + database + "?port=5432&host=" + url.QueryEscape(c.home.clientPath())
}

// Stop shuts the cluster down cleanly, unless it is another process that runs it.
func (c *Cluster) Stop() {
	c.stop()
	<-c.done
	c.home.release()
}

// prepare finds the binaries, and creates the cluster if there is none.
func (c *Cluster) prepare(ctx context.Context) error {
	version, err := os.ReadFile(c.home.path(dataDir, "PG_VERSION"))
	exists := err == nil
	if !exists && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	major, _ := strconv.Atoi(strings.TrimSpace(string(version)))
	if c.bin, err = BinDir(major); err != nil || exists {
		return err
	}

	// Made aside and renamed, so that a crash never leaves half a cluster.
	const draft = dataDir + ".new"
	if err := os.RemoveAll(c.home.path(draft)); err != nil {
		return err
	}
	initdb := c.command(ctx, "initdb", "--pgdata", c.home.serverPath(draft), "--username", superuser,
		"--auth", "trust", "--encoding", "UTF8", "--locale", "C", "--data-checksums")
	if out, err := initdb.CombinedOutput(); err != nil {
		return fmt.Errorf("create the Postgres cluster: %w\n%s", err, out)
	}
	if err := os.Rename(c.home.path(draft), c.home.path(dataDir)); err != nil {
		return err
	}
	return c.home.dir.Sync()
}

func (c *Cluster) command(ctx context.Context, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, filepath.Join(c.bin, program), args...)
	cmd.Dir, cmd.Env = "/", []string{"LC_ALL=C", "PATH=" + os.Getenv("PATH")}
	cmd.ExtraFiles = []*os.File{c.home.dir}
	// Its own process group keeps Ctrl-C from it until requests have drained.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Credential: c.home.owner}
	stopWithParent(cmd.SysProcAttr)
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGINT) } // Postgres's fast shutdown
	return cmd
}

func (c *Cluster) supervise(ctx context.Context, exits chan<- error) {
	defer close(c.done)
	runtime.LockOSThread() // the parent that stopWithParent watches is a thread
	for {
		err := c.runPostgres(ctx)
		if ctx.Err() != nil {
			return
		}
		c.log.Error("the embedded Postgres stopped", "error", err, "log", c.home.path(logFile))
		select {
		case exits <- fmt.Errorf("it exited: %w", err):
		default:
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(time.Second):
		}
	}
}

func (c *Cluster) runPostgres(ctx context.Context) error {
	out, err := os.OpenFile(c.home.path(logFile), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer out.Close()
	cmd := c.command(ctx, "postgres", "-D", c.home.serverPath(dataDir), "-k", c.home.serverPath(),
		"-c", "listen_addresses=", "-c", "log_checkpoints=off")
	cmd.Stdout, cmd.Stderr = out, out
	return cmp.Or(cmd.Run(), errors.New("it was shut down"))
}

// awaitReady has no timeout of its own: crash recovery takes as long as it takes.
func (c *Cluster) awaitReady(ctx context.Context, exits <-chan error) error {
	for {
		if conn, err := pgconn.Connect(ctx, c.URL("postgres")); err == nil {
			return conn.Close(ctx)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case err := <-exits:
			return err
		case <-time.After(retryGap):
		}
	}
}

func (c *Cluster) logTail() []byte {
	log, _ := os.ReadFile(c.home.path(logFile))
	return log[max(0, len(log)-1000):]
}
