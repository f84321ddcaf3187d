//go:build unix

package embedded

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
	"time"
)

var errInUse = errors.New("another interlock is using")

// home is the directory that holds a cluster, its socket and its log.
//
// Two locks guard it. The owning server holds the one on a file. The one on the
// directory itself is inherited by every Postgres process, so it is free exactly
// when the last of them has gone.
type home struct {
	dir   *os.File
	lock  *os.File
	owner *syscall.Credential // whom Postgres runs as; nil for this process's user
}

func claimHome(ctx context.Context, dir string) (_ *home, err error) {
	if dir, err = filepath.Abs(dir); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	h := &home{}
	defer func() {
		if err != nil {
			h.release()
		}
	}()
	if h.dir, err = os.Open(dir); err != nil {
		return nil, err
	}
	if h.lock, err = os.OpenFile(h.path("interlock.lock"), os.O_RDONLY|os.O_CREATE, 0o600); err != nil {
		return nil, err
	}
	if !tryLock(h.lock) {
		return nil, fmt.Errorf("%w %s; stop it, or give this one its own --data", errInUse, dir)
	}
	if err := errors.Join(h.dir.Chmod(0o700), h.chooseOwner()); err != nil {
		return nil, err
	}
	return h, h.evictOrphan(ctx)
}

func (h *home) release() {
	_, _ = h.dir.Close(), h.lock.Close()
}

func (h *home) path(names ...string) string {
	return filepath.Join(append([]string{h.dir.Name()}, names...)...)
}

func tryLock(f *os.File) bool {
	return syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) == nil
}

// chooseOwner finds a user for Postgres, which refuses to run as root: the
// directory's owner if it has one, or else postgres or nobody.
func (h *home) chooseOwner() error {
	if os.Geteuid() != 0 {
		return nil
	}
	var stat syscall.Stat_t
	if err := syscall.Fstat(int(h.dir.Fd()), &stat); err != nil {
		return err
	}
	if stat.Uid != 0 {
		h.owner = &syscall.Credential{Uid: stat.Uid, Gid: stat.Gid}
		return nil
	}
	u, err := user.Lookup("postgres")
	if err != nil {
		if u, err = user.Lookup("nobody"); err != nil {
			return fmt.Errorf("find an unprivileged user for Postgres: %w", err)
		}
	}
	uid, _ := strconv.Atoi(u.Uid)
	gid, _ := strconv.Atoi(u.Gid)
	h.owner = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
	// All of it: root may have copied the directory here.
	return filepath.WalkDir(h.path(), func(path string, _ os.DirEntry, err error) error {
		return errors.Join(err, os.Lchown(path, uid, gid))
	})
}

// evictOrphan stops a Postgres that outlived its server, and removes the lock
// files of one that was killed.
func (h *home) evictOrphan(ctx context.Context) error {
	pidFile := h.path(dataDir, "postmaster.pid")
	content, _ := os.ReadFile(pidFile)
	firstLine, _, _ := bytes.Cut(content, []byte("\n"))
	pid, _ := strconv.Atoi(string(firstLine))

	if !tryLock(h.dir) && pid > 0 && mayBePostgres(pid) {
		_ = syscall.Kill(pid, syscall.SIGINT)
	}
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	for !tryLock(h.dir) {
		select {
		case <-ctx.Done():
			return fmt.Errorf("the Postgres of an earlier start still runs in %s and does not stop", h.path())
		case <-time.After(retryGap):
		}
	}
	// If the pid is a live Postgres, someone started it by hand: leave Postgres to refuse.
	if pid <= 0 || !mayBePostgres(pid) {
		_, _ = os.Remove(pidFile), os.Remove(h.path(".s.PGSQL.5432.lock"))
	}
	return nil
}
