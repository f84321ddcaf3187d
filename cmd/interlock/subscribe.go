package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/text"
	"github.com/interlock-cad/interlock/internal/workstation/workspace"
)

func subscribeCommand() *cobra.Command {
	var s client.Subscription
	var alone bool
	cmd := remote("subscribe item|project|category TARGET", "Have this workstation follow some items; inside a project's folder, that folder", func(ctx context.Context, in invocation) (err error) {
		if s.WorkstationID, err = in.subscriber(ctx); err != nil {
			return err
		}
		if s.Type, s.Target, s.WithParts = in.args[0], in.args[1], !alone; s.PinnedRevision != 0 {
			s.Policy = cmp.Or(s.Policy, "pinned")
		}
		made, err := in.api.Subscribe(ctx, s)
		if client.Code(err) == client.CodeAlreadyExists {
			var have client.Subscription
			if have, err = findSubscription(ctx, in); err == nil {
				s.ID = have.ID
				made, err = in.api.UpdateSubscription(ctx, s)
			}
		}
		if err != nil {
			return err
		}
		if w := in.projectFolder(ctx); w != nil { // so that it follows the same if it is moved
			defer w.Close()
			if own, _ := w.Project(); made.Type == "project" && text.Key(made.Target) == text.Key(own) && made.PinnedRevision == 0 {
				if err := w.Follow(ctx, own, made.Policy); err != nil {
					return err
				}
			}
		}
		return in.result(made, fmt.Sprintf("Subscribed to the %s %s (%s). `interlock sync DIR` fetches it.", made.Type, made.Target, made.Policy))
	})
	cmd.Flags().StringVar(&s.Policy, "policy", "", "latest_released (the default), latest, head or pinned")
	cmd.Flags().IntVar(&s.PinnedRevision, "revision", 0, "pin the revision with this `number`")
	cmd.Flags().BoolVar(&alone, "no-parts", false, "do not bring the parts that assemblies use")
	return cmd
}

// projectFolder opens the project's folder that the command is run in, or returns nil.
func (in invocation) projectFolder(ctx context.Context) *workspace.Workspace {
	if _, err := workspace.Find("."); err != nil {
		return nil
	}
	w, err := in.folder(ctx, ".", false, nil)
	if err != nil {
		return nil
	}
	if project, _ := w.Project(); project == "" {
		_ = w.Close()
		return nil
	}
	return w
}

// subscriber returns whose subscriptions a command means.
func (in invocation) subscriber(ctx context.Context) (string, error) {
	w := in.projectFolder(ctx)
	if w == nil {
		return in.workstation(ctx)
	}
	defer w.Close()
	return w.Station(ctx)
}

func ownSubscriptions(ctx context.Context, in invocation) ([]client.Subscription, error) {
	id, err := in.subscriber(ctx)
	if err != nil {
		return nil, err
	}
	return in.api.Subscriptions(ctx, id)
}

func findSubscription(ctx context.Context, in invocation) (client.Subscription, error) {
	all, err := ownSubscriptions(ctx, in)
	for _, s := range all {
		if s.Type == in.args[0] && text.Key(s.Target) == text.Key(in.args[1]) {
			return s, nil
		}
	}
	return client.Subscription{}, cmp.Or(err, fmt.Errorf("this workstation does not subscribe to the %s %s", in.args[0], in.args[1]))
}

func unsubscribeCommand() *cobra.Command {
	return remote("unsubscribe item|project|category TARGET", "Stop following some items", func(ctx context.Context, in invocation) error {
		s, err := findSubscription(ctx, in)
		if err == nil {
			err = in.api.Unsubscribe(ctx, s.ID)
		}
		if err != nil {
			return err
		}
		return in.result(s, "Unsubscribed. The next sync removes the files that you have not changed.")
	})
}

func subscriptionsCommand() *cobra.Command {
	return remote("subscriptions", "List what this workstation follows", func(ctx context.Context, in invocation) error {
		all, err := ownSubscriptions(ctx, in)
		if err != nil {
			return err
		}
		return table(in.printer, all, "TYPE,TARGET,POLICY", func(s client.Subscription) []string {
			if s.PinnedRevision != 0 {
				s.Policy += fmt.Sprint(" at ", s.PinnedRevision)
			}
			if s.Paused {
				s.Policy += " (paused)"
			}
			return []string{s.Type, s.Target, s.Policy}
		})
	})
}
