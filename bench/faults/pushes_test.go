//go:build linux

package faults_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/samples"
	"github.com/interlock-cad/interlock/internal/server/db"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// receipt is the server's word that it has a file.
type receipt struct {
	part, hash string
	version    client.Version
}

// receipts are all the acknowledged pushes.
type receipts struct {
	mu     sync.Mutex
	all    []receipt
	merged []string // the items in which three edits met
}

// push sends a file until it is answered, always under one key.
func (r *receipts) push(ctx context.Context, send func(context.Context, string, client.Push) (client.Pushed, error), part string, content []byte, p client.Push) (out client.Pushed, err error) {
	p.Content = bytes.NewReader(content)
	if err := insist(client.WithIdempotencyKey(ctx, db.NewID()), func(ctx context.Context) (err error) {
		out, err = send(ctx, part, p)
		return err
	}); err != nil {
		return out, fmt.Errorf("push to %s: %w", part, err)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.all = append(r.all, receipt{part, Hash(content), client.Version{Revision: out.Revision, Checkpoint: out.CheckpointID}})
	return out, nil
}

// revise commits new bytes to the user's own item.
func (r *receipts) revise(ctx context.Context, u user) error {
	_, err := r.push(ctx, u.Commit, u.name, bytes.Repeat([]byte(db.NewID()), 1+rand.N(2000)), client.Push{Filename: u.name + ".step"})
	return err
}

var edits = []string{"wide", "hole", "pin"}

// meet has each user push a different edit of a new bracket, all at once.
func (r *receipts) meet(ctx context.Context, author user, editors []user) error {
	part := db.NewID()
	if err := insist(client.WithIdempotencyKey(ctx, part), func(ctx context.Context) error {
		_, err := author.CreateItem(ctx, part, client.ItemDetails{Projects: []string{project}})
		return err
	}); err != nil {
		return err
	}
	base, err := r.push(ctx, author.Commit, part, samples.File("1.0", "bracket"), client.Push{Filename: part + ".FCStd"})
	if err != nil {
		return err
	}
	var pushes errgroup.Group
	for i, u := range editors {
		pushes.Go(func() error {
			_, err := r.push(ctx, u.Checkpoint, part, samples.File("1.0", edits[i]), client.Push{BaseHash: base.FileHash, Context: "manual"})
			return err
		})
	}
	r.merged = append(r.merged, part) // by this goroutine alone
	return pushes.Wait()
}

// check downloads every acknowledged push, and finds each stored once and each edit merged.
func (r *receipts) check(ctx context.Context, c *cluster) error {
	for _, push := range r.all {
		if hash, err := c.admin.Download(ctx, push.part, push.version, io.Discard); err != nil || hash != push.hash {
			return errors.Join(fmt.Errorf("the push %+v is lost", push), err)
		}
	}
	if stored, err := db.Value[int](ctx, c.database(), `SELECT (SELECT count(*) FROM revisions) + count(*) FROM checkpoints`); stored != len(r.all) {
		return errors.Join(fmt.Errorf("%d pushes were acknowledged, and %d are stored", len(r.all), stored), err)
	}
	for _, part := range r.merged {
		item, err := c.admin.Item(ctx, part)
		if err != nil {
			return err
		}
		changes, err := c.admin.Diff(ctx, part, Hash(samples.File("1.0", "bracket")), item.Head.Hash)
		if len(changes) != len(edits) {
			return errors.Join(fmt.Errorf("the head of %s has the changes %v", part, changes), err)
		}
	}
	return nil
}
