//go:build linux

package faults_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/server/db"
	"github.com/interlock-cad/interlock/internal/server/journal"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

const (
	project        = "P"
	attemptTimeout = time.Second
)

// isOutage reports whether a request may or may not have been carried out.
func isOutage(err error) bool {
	return client.IsTemporary(err) || errors.Is(err, context.DeadlineExceeded)
}

// insist tries until there is an answer, a little more patiently each time.
func insist(ctx context.Context, try func(context.Context) error) error {
	for patience := attemptTimeout; ; patience += 50 * time.Millisecond {
		attempt, cancel := context.WithTimeout(ctx, patience)
		err := try(attempt)
		if cancel(); !isOutage(err) {
			return err
		}
		time.Sleep(50 * time.Millisecond)
	}
}

// load is a team at work on a cluster.
type load struct {
	*cluster
	locks     lockHistory
	pushes    receipts
	listeners []*listener
	folders   []*folder

	stopping atomic.Bool
	workers  errgroup.Group
}

func startLoad(c *cluster) *load {
	l := &load{cluster: c, locks: lockHistory{start: time.Now()}}
	var editors []user
	for i, n := range c.nodes {
		l.listeners, l.folders = append(l.listeners, c.listen()), append(l.folders, c.newFolder(n, fmt.Sprint("follower", i)))
	}
	for _, part := range lockedParts {
		c.newItem(part)
	}
	for i := range edits {
		u := c.user(fmt.Sprint("editor", i))
		editors = append(editors, u)
		c.newItem(u.name)
		l.repeat(400*time.Millisecond, func(ctx context.Context) error { return l.pushes.revise(ctx, u) })
	}
	l.repeat(1500*time.Millisecond, func(ctx context.Context) error { return l.pushes.meet(ctx, editors[0], editors) })
	for i := range lockers {
		u := c.user(fmt.Sprint("locker", i))
		l.repeat(60*time.Millisecond, func(ctx context.Context) error { return l.locks.cycle(ctx, i, u) })
	}
	return l
}

func (l *load) repeat(longestPause time.Duration, work func(context.Context) error) {
	l.workers.Go(func() (err error) {
		for ; err == nil && !l.stopping.Load(); time.Sleep(rand.N(longestPause)) {
			err = work(l.t.Context())
		}
		return err
	})
}

// awaitProgress waits until more locks have been taken and given up.
func (l *load) awaitProgress(cycles int) {
	goal := l.locks.count("released") + cycles
	Eventually(l.t, "the lockers get on", func() bool { return l.locks.count("released") >= goal })
}

// stop lets each worker finish what it has begun.
func (l *load) stop() error {
	l.stopping.Store(true)
	return l.workers.Wait()
}

// checkFollowers gives listeners and folders some time to catch up.
func (l *load) checkFollowers(patience time.Duration) (listeners, folders error) {
	ctx, pool := l.t.Context(), l.database()
	for deadline := time.Now().Add(patience); ; time.Sleep(200 * time.Millisecond) {
		Check(l.t, journal.Publish(ctx, pool))
		events := Must(db.Column[string](ctx, pool, `SELECT position || ' ' || type FROM journal WHERE '*' = ANY (topics) ORDER BY position`))(l.t)
		items := Must(l.admin.Items(ctx, client.ItemFilter{}))(l.t)
		listeners, folders = nil, nil
		for i := range l.nodes {
			listeners, folders = cmp.Or(listeners, l.listeners[i].check(events, &l.locks)), cmp.Or(folders, l.folders[i].check(items))
		}
		if cmp.Or(listeners, folders) == nil || time.Now().After(deadline) {
			return listeners, folders
		}
	}
}
