package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
)

func streamsCommand() *cobra.Command {
	var expected int64
	add := remote("append STREAM TYPE [JSON]", "Append an event", func(ctx context.Context, in invocation) error {
		data, err := jsonArgument(cmp.Or(in.arg(2), "null"))
		if err != nil {
			return err
		}
		out, err := in.api.Append(ctx, in.args[0], expected, client.LogEvent{Type: in.args[1], Data: data})
		if err != nil {
			return err
		}
		in.payloadNote(&out.Payloads[0])
		return in.result(out, fmt.Sprintf("%s is at %d.", in.args[0], out.LastSeq))
	})
	add.Long = add.Short + "." + jsonHelp
	add.Flags().Int64Var(&expected, "expect", client.AnySeq, "append only if this is the last `seq`")

	var s client.Selection
	var follow bool
	read := remote("read [STREAM]", "Print a stream's events, or every readable stream's", func(ctx context.Context, in invocation) error {
		s.Stream = in.arg(0)
		events := in.api.ReadEvents(ctx, s)
		if follow {
			events = in.api.FollowEvents(ctx, s)
		}
		for e, err := range events {
			if err == nil {
				err = in.result(e, fmt.Sprintf("%s  %s #%d  %s  %s", when(e.At), e.Stream, e.Seq, e.Type, e.Data))
			}
			if err != nil && ctx.Err() == nil {
				return err
			}
		}
		return nil
	})
	read.Flags().Int64Var(&s.FromSeq, "from", 0, "start at this `seq`")
	read.Flags().StringArrayVar(&s.Types, "type", nil, "only events of this type")
	read.Flags().BoolVarP(&follow, "follow", "f", false, "go on with new events until Ctrl-C")

	return parent("streams", "Keep logs of events", add, read, shareCommand("share STREAM", (*client.Client).ShareStream),
		remote("list", "List streams", func(ctx context.Context, in invocation) error {
			streams, err := in.api.Streams(ctx)
			if err != nil {
				return err
			}
			return table(in.printer, streams, "STREAM,EVENTS,LAST SEQ", func(s client.StreamInfo) []string {
				return []string{s.Name, fmt.Sprint(s.Count), fmt.Sprint(s.LastSeq)}
			})
		}),
		remote("compact STREAM", "Drop the events that every snapshot covers", func(ctx context.Context, in invocation) error {
			n, err := in.api.Compact(ctx, in.args[0])
			if err != nil {
				return err
			}
			return in.result(map[string]int{"dropped": n}, fmt.Sprintf("Dropped %d events.", n))
		}))
}
