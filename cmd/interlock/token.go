package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
)

func tokenCommand() *cobra.Command {
	var user string
	cmd := parent("token", "Manage tokens",
		remote("create [NAME]", "Create a token and print it", func(ctx context.Context, in invocation) error {
			t, err := in.api.CreateToken(ctx, user, in.arg(0))
			if err != nil {
				return err
			}
			return in.result(t, t.Secret)
		}),
		remote("list", "List tokens", func(ctx context.Context, in invocation) error {
			tokens, err := in.api.Tokens(ctx, user)
			if err != nil {
				return err
			}
			return table(in.printer, tokens, "ID,NAME,CREATED", func(t client.Token) []string {
				return []string{t.ID, t.Name, when(t.CreatedAt)}
			})
		}),
		remote("revoke ID", "Revoke a token and end its event streams", func(ctx context.Context, in invocation) error {
			if err := in.api.RevokeToken(ctx, user, in.args[0]); err != nil {
				return err
			}
			return in.result(map[string]string{"revoked": in.args[0]}, "Revoked.")
		}))
	cmd.PersistentFlags().StringVar(&user, "user", "", "another user's tokens, by `name` (admins)")
	return cmd
}
