package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
)

func userCommand() *cobra.Command {
	var role string
	create := remote("create NAME", "Create a user and print their first token", func(ctx context.Context, in invocation) error {
		u, err := in.api.CreateUser(ctx, in.args[0], role)
		if err != nil {
			return err
		}
		return in.result(u, fmt.Sprintf("Created %s (%s). Their token, shown only this once:", u.Username, u.Role), u.Token)
	})
	create.Aliases = []string{"add"}
	create.Flags().StringVar(&role, "role", "editor", "viewer, editor or admin")

	list := remote("list", "List users", func(ctx context.Context, in invocation) error {
		users, err := in.api.Users(ctx)
		if err != nil {
			return err
		}
		return table(in.printer, users, "USER,ROLE,STATE,ID", func(u client.User) []string {
			return []string{u.Username, u.Role, userState(u), u.ID}
		})
	})

	change := func(usage, short string, from func(invocation) client.UserChange) *cobra.Command {
		return remote(usage, short, func(ctx context.Context, in invocation) error {
			u, err := in.api.UpdateUser(ctx, in.args[0], from(in))
			if err != nil {
				return err
			}
			return in.result(u, fmt.Sprintf("%s: %s, %s.", u.Username, u.Role, userState(u)))
		})
	}
	return parent("user", "Manage users (admins)", create, list,
		remote("invite NAME", "Print a one-time link with which a user sets their password", func(ctx context.Context, in invocation) error {
			link, err := in.api.Invite(ctx, in.args[0])
			if err != nil {
				return err
			}
			return in.result(map[string]string{"url": link}, link)
		}),
		change("role NAME ROLE", "Make a user a viewer, editor or admin",
			func(in invocation) client.UserChange { return client.UserChange{Role: in.args[1]} }),
		change("disable NAME", "Shut a user out",
			func(invocation) client.UserChange { return client.UserChange{Disabled: new(true)} }),
		change("enable NAME", "Let a disabled user in again",
			func(invocation) client.UserChange { return client.UserChange{Disabled: new(false)} }))
}

func userState(u client.User) string {
	if u.Disabled {
		return "disabled"
	}
	return "active"
}
