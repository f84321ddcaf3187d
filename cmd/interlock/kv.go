package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/client/outbox"
)

func kvCommand() *cobra.Command {
	var ifMatch string
	var onlyNew, hydrate bool
	write := func(usage, short string, verb outbox.Verb) *cobra.Command {
		cmd := remote(usage, short, func(ctx context.Context, in invocation) (err error) {
			op := outbox.Op{Kind: outbox.Value, Verb: verb, Namespace: in.args[0], Target: in.args[1], IfMatch: ifMatch}
			if verb == outbox.Update {
				if op.Body, err = jsonArgument(in.args[2]); err != nil {
					return err
				}
			}
			if onlyNew {
				op.Verb = outbox.Create
			}
			answer, err := in.save(ctx, op)
			if err != nil {
				return err
			}
			in.payloadNote(&answer.Stored.Payload)
			return in.result(answer.Stored)
		})
		cmd.Flags().StringVar(&ifMatch, "if-match", "", "only if the value has this `ETag`")
		return cmd
	}
	put := write("put NAMESPACE KEY JSON", "Store a value", outbox.Update)
	put.Long = put.Short + "." + jsonHelp
	put.Flags().BoolVar(&onlyNew, "new", false, "only if the key is new")

	get := remote("get NAMESPACE KEY", "Print a value; with --json, its ETag too", func(ctx context.Context, in invocation) error {
		if hydrate {
			ctx = client.WithHydration(ctx)
		}
		value, etag, err := in.api.Value(ctx, in.args[0], in.args[1])
		if err != nil {
			return err
		}
		if in.json {
			return in.result(map[string]any{"value": value, "etag": etag})
		}
		return in.indented(value)
	})
	get.Flags().BoolVar(&hydrate, "hydrate", false, "replace blob references with what they stand for")

	return parent("kv", "Keep values by key", get, put, write("delete NAMESPACE KEY", "Delete a value", outbox.Delete),
		shareCommand("share NAMESPACE", (*client.Client).ShareNamespace),
		remote("list NAMESPACE [PREFIX]", "List keys", func(ctx context.Context, in invocation) error {
			keys, err := in.api.Keys(ctx, in.args[0], in.arg(1))
			if err != nil {
				return err
			}
			return in.result(keys, keys...)
		}))
}
