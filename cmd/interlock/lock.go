package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/workstation/profile"
)

func lockCommand() *cobra.Command {
	var claim client.Claim
	var hold bool
	cmd := remote("lock PART [OBJECT]", "Lock a feature, or a whole level", func(ctx context.Context, in invocation) error {
		station, err := profile.Workstation(ctx, in.api)
		if err != nil {
			return err
		}
		part := in.args[0]
		claim.WorkstationID, claim.ObjectID, claim.BaseHash = station.ID, in.arg(1), cmp.Or(claim.BaseHash, in.file.Base)
		var events *client.Stream
		if hold { // opened first, so that no event about the lock is missed
			if events, err = in.api.Events(ctx, client.Listen{WorkstationID: station.ID, OnConnection: in.connectionNote}); err != nil {
				return err
			}
			defer events.Close()
		}
		lock, err := in.api.Lock(ctx, part, claim)
		if err != nil {
			return err
		}
		lines := []string{fmt.Sprintf("Locked %s of %s (session %s).", claimed(claim.Level, claim.ObjectID), part, lock.SessionID)}
		for _, o := range lock.Overlaps {
			lines = append(lines, "Warning: "+o.Message+".")
		}
		for _, warning := range lock.Warnings {
			lines = append(lines, "Warning: "+warning+".")
		}
		if lock.Stale {
			lines = append(lines, "Warning: your copy is behind; pull before editing.")
		}
		if err := in.result(lock, lines...); err != nil || !hold {
			return err
		}
		return holdLock(ctx, in, events, part, lock.SessionID)
	})
	cmd.Long = cmd.Short + `.

The lock expires after the server's session timeout (15 minutes by default) unless
this workstation shows signs of life: use --hold, or leave "interlock events" running.`
	cmd.Flags().StringVar(&claim.Level, "level", client.LevelSketch, "sketch, partdesign or assembly")
	cmd.Flags().StringVar(&claim.BaseHash, "base", "", "the `SHA-256` of the file about to be edited")
	cmd.Flags().BoolVar(&hold, "hold", false, "keep the lock alive until Ctrl-C, then release it")
	return cmd
}

func holdLock(ctx context.Context, in invocation, events *client.Stream, part, sessionID string) error {
	in.note("Holding it. Press Ctrl-C to release.")
	for {
		e, err := events.Next()
		if ctx.Err() != nil {
			ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
			defer cancel()
			return in.api.Unlock(ctx, part, sessionID)
		}
		if err != nil {
			return err
		}
		var about struct {
			SessionID string `json:"session_id"`
			Reason    string `json:"reason"`
		}
		if json.Unmarshal(e.Data, &about) != nil || about.SessionID != sessionID || e.Type == "edit.session_acquired" {
			continue
		}
		in.note("%s", describeEvent(e))
		if e.Type != "edit.session_released" {
			continue
		}
		if about.Reason == "expired" || about.Reason == "force_released" {
			return fmt.Errorf("the lock was lost: %s", about.Reason)
		}
		return nil
	}
}

func claimed(level, object string) string {
	if object == "" {
		return "the whole " + level + " level"
	}
	return object
}
