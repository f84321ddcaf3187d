package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"
)

func handoffCommand() *cobra.Command {
	var message string
	request := remote("request PART [OBJECT|SESSION]", "Ask the holder to let go", func(ctx context.Context, in invocation) error {
		s, err := pickSession(ctx, in, others)
		if err != nil {
			return err
		}
		if err := in.api.RequestHandoff(ctx, s.PartNumber, s.SessionID, message); err != nil {
			return err
		}
		return in.result(s, fmt.Sprintf("Asked %s for %s. `interlock events` will show the answer.", s.User, claimed(s.Level, s.ObjectID)))
	})
	answer := func(answer, short, done string) *cobra.Command {
		return remote(answer+" PART [OBJECT|SESSION]", short, func(ctx context.Context, in invocation) error {
			s, err := pickSession(ctx, in, mine)
			if err != nil {
				return err
			}
			if err := in.api.AnswerHandoff(ctx, s.PartNumber, s.SessionID, answer, message); err != nil {
				return err
			}
			return in.result(s, done)
		})
	}
	cmd := parent("handoff", "Ask for someone's lock, or answer a request for yours", request,
		answer("release", "Hand your lock to whoever asked first", "Handed over."),
		answer("defer", "Keep your lock for now", "Told them; the lock is still yours."))
	cmd.PersistentFlags().StringVarP(&message, "message", "m", "", "a few words for the other person")
	return cmd
}
