package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/client/outbox"
	"github.com/interlock-cad/interlock/internal/destinations"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/workstation/profile"
	"github.com/interlock-cad/interlock/internal/workstation/sinks"
	"github.com/interlock-cad/interlock/internal/workstation/workspace"
)

// dataOutbox opens the outbox of record and key-value writes, which belong to no folder.
func (in invocation) dataOutbox(notify func(outbox.Notice)) (*outbox.Outbox, error) {
	dir, err := profile.Dir()
	api, clientErr := newClient(in.login, client.WithRetries(0))
	if err := cmp.Or(err, clientErr); err != nil {
		return nil, err
	}
	return outbox.Open(filepath.Join(dir, in.login.Key(), "outbox"), api, outbox.Options{Notify: func(n outbox.Notice) error {
		notify(n)
		return nil
	}})
}

// save sends a record or key-value write to its destinations, and returns the
// server's answer if there is one yet.
func (in invocation) save(ctx context.Context, op outbox.Op) (answer outbox.Notice, err error) {
	router, _, err := in.router(ctx)
	if err != nil {
		return answer, err
	}
	kind, steps := destinations.Records, []string{"records", op.Target}
	if op.Kind == outbox.Value {
		kind, steps = destinations.Values, []string{"kv", op.Namespace, op.Target}
	}
	op.QueuedAt = time.Now().UTC()
	content := recordrules.Encode(op)
	report, err := router.Save(ctx, sinks.Data{
		Kind: kind, Path: append(steps, sinks.Stamp()+".json"), Content: io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content))),
		ToServer: func() (err error) {
			answer, err = in.deliver(ctx, op)
			return err
		},
	})
	if len(report.Results) == 1 && answer.Err != nil { // the server's own words say it all
		return answer, answer.Err
	}
	for _, note := range report.Notes() {
		in.note("%s: %s.", op, note)
	}
	if err == nil && answer.Event == outbox.Stalled {
		err = answer.Err
	}
	if report.Failed() {
		err = cmp.Or(err, errors.New("not every destination took it"))
	}
	return answer, err
}

func (in invocation) deliver(ctx context.Context, op outbox.Op) (answer outbox.Notice, err error) {
	box, err := in.dataOutbox(func(n outbox.Notice) {
		if n.Op.ID == op.ID && (n.Event == outbox.Delivered || n.Event == outbox.Refused) {
			answer = n
		} else {
			in.pushNote(n)
		}
	})
	if err != nil {
		return answer, err
	}
	given := op.QueuedAt
	if op, err = box.Add(ctx, op); err != nil {
		return answer, err
	}
	if err = box.Flush(ctx); client.Code(err) == client.CodeUnauthorized {
		return outbox.Notice{Event: outbox.Stalled, Op: op, Err: err}, nil
	} else if errors.Is(err, outbox.ErrStalled) {
		in.note("Queued: %v. `interlock outbox flush` sends it.", err)
		return outbox.Notice{Event: outbox.Stalled, Op: op}, nil
	}
	// Its author has been told, and still has what they typed; unless it has earlier work folded in.
	if answer.Event == outbox.Refused && !op.QueuedAt.Before(given) && op.Verb == outbox.Create || answer.Event == outbox.Refused && op.Kind == outbox.Value {
		err = box.Drop(ctx, op.ID)
	}
	return answer, cmp.Or(answer.Err, err)
}

// eachOutbox visits the outbox of the synced folder here, if there is one, and that of data.
func eachOutbox(ctx context.Context, in invocation, visit func(*outbox.Outbox) error) error {
	notify := func(n outbox.Notice) {
		if in.pushNote(n); n.Event == outbox.Delivered {
			in.note("Sent %s.", n.Op)
		}
	}
	w, err := in.folder(ctx, ".", false, notify)
	if err == nil {
		defer w.Close()
		err = visit(w.Outbox)
	}
	if err != nil && !errors.Is(err, workspace.ErrNotFound) {
		return err
	}
	box, err := in.dataOutbox(notify)
	if err != nil {
		return err
	}
	return visit(box)
}

func listOutbox(ctx context.Context, in invocation) error {
	all := []outbox.Op{}
	if err := eachOutbox(ctx, in, func(box *outbox.Outbox) error {
		ops, err := box.List(ctx)
		all = append(all, ops...)
		return err
	}); err != nil {
		return err
	}
	return table(in.printer, all, "ID,QUEUED,OPERATION,STATE", func(op outbox.Op) []string {
		state := "waiting"
		if op.Refusal != nil {
			state = "refused: " + op.Refusal.Message
		} else if time.Since(op.QueuedAt) > outbox.MaxAge {
			state = "waiting, overdue"
		}
		return []string{op.ID, when(op.QueuedAt), op.String(), state}
	})
}

func outboxCommand() *cobra.Command {
	cmd := remote("outbox", "List, send or drop the writes that wait for the server", listOutbox)
	cmd.AddCommand(
		remote("list", "List them", listOutbox),
		remote("flush", "Send them now", func(ctx context.Context, in invocation) error {
			if err := eachOutbox(ctx, in, func(box *outbox.Outbox) error { return box.Flush(ctx) }); err != nil {
				return err
			}
			return in.result(map[string]int{"waiting": 0}, "Nothing is waiting.")
		}),
		remote("drop ID", "Discard one", func(ctx context.Context, in invocation) error {
			var dropped *outbox.Op
			if err := eachOutbox(ctx, in, func(box *outbox.Outbox) error {
				ops, err := box.List(ctx)
				if i := slices.IndexFunc(ops, func(op outbox.Op) bool { return op.ID == in.args[0] }); i >= 0 {
					dropped, err = &ops[i], box.Drop(ctx, in.args[0])
				}
				return err
			}); err != nil || dropped == nil {
				return cmp.Or(err, fmt.Errorf("the outbox has no operation %q", in.args[0]))
			}
			return in.result(dropped, fmt.Sprintf("Dropped %s.", dropped))
		}))
	return cmd
}
