package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"
)

func unlockCommand() *cobra.Command {
	var force bool
	var reason string
	cmd := remote("unlock PART [OBJECT|SESSION]", "Release your lock, or force someone's free", func(ctx context.Context, in invocation) error {
		if force {
			return forceUnlock(ctx, in, reason)
		}
		s, err := pickSession(ctx, in, mine)
		if err != nil {
			return err
		}
		if err := in.api.Unlock(ctx, s.PartNumber, s.SessionID); err != nil {
			return err
		}
		return in.result(map[string]string{"session_id": s.SessionID}, fmt.Sprintf("Released %s of %s.", claimed(s.Level, s.ObjectID), s.PartNumber))
	})
	cmd.Flags().BoolVar(&force, "force", false, "free another user's lock (admins)")
	cmd.Flags().StringVar(&reason, "reason", "", "why, for the holder and the audit trail")
	cmd.MarkFlagsRequiredTogether("force", "reason")
	return cmd
}

func forceUnlock(ctx context.Context, in invocation, reason string) error {
	s, err := pickSession(ctx, in, anyones)
	if err != nil {
		return err
	}
	preserved, err := in.api.ForceRelease(ctx, s.PartNumber, s.SessionID, reason)
	if err != nil {
		return err
	}
	result, work := map[string]any{"session_id": s.SessionID, "preserved_checkpoint_id": nil}, "They had pushed nothing."
	if preserved != "" {
		result["preserved_checkpoint_id"], work = preserved, "Their work is preserved as checkpoint "+preserved+"."
	}
	return in.result(result, fmt.Sprintf("Freed %s of %s from %s. %s", claimed(s.Level, s.ObjectID), s.PartNumber, s.User, work))
}
