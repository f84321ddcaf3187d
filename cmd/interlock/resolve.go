package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/freecad/merge"
)

func resolveCommand() *cobra.Command {
	var sides choices
	var allowNewer bool
	cmd := remote("resolve PART [CHECKPOINT]", "Settle the conflicts of a push that was kept", func(ctx context.Context, in invocation) error {
		part := in.args[0]
		id, err := keptCheckpoint(ctx, in)
		if err != nil {
			return err
		}
		listed, head, err := in.api.Conflicts(ctx, part, id)
		if client.Code(err) == client.CodeStaleBase {
			listed, head, err = wholeFileConflict(ctx, in, part)
		}
		if err != nil {
			return err
		}
		conflicts := localConflicts(listed)
		if len(conflicts) > 0 && !sides.given() {
			return printConflicts(in.printer, conflicts)
		}
		if err := sides.check(conflicts); err != nil {
			return err
		}
		resolution := client.Resolution{HeadHash: head, Otherwise: sides.otherwise, AllowNewerRelease: allowNewer}
		for _, c := range conflicts {
			if side := sides.choose(c); side != "" {
				resolution.Choices = append(resolution.Choices, client.Choice{Object: c.Object, Property: c.Property, Side: string(side)})
			}
		}
		pushed, err := in.api.Resolve(ctx, part, id, resolution)
		if refusal, ok := errors.AsType[*client.Error](err); ok && len(refusal.Conflicts) > 0 {
			return printConflicts(in.printer, localConflicts(refusal.Conflicts))
		} else if err != nil {
			return err
		}
		return in.result(pushed, append(warningLines(pushed.Warnings), fmt.Sprintf("Resolved. The head of %s is now %s.", part, short(pushed.HeadHash)))...)
	})
	cmd.Long = cmd.Short + `; by default, of your last.

With no choices it lists the conflicts, or pushes the file again if there are none.
Ours is your file, and theirs is the head.`
	sides.add(cmd)
	addAllowNewerFlag(cmd, &allowNewer)
	return cmd
}

// wholeFileConflict returns the one conflict of two files that cannot be merged, and the head.
func wholeFileConflict(ctx context.Context, in invocation, part string) ([]client.Conflict, string, error) {
	item, err := in.api.Item(ctx, part)
	if err != nil || item.Head == nil {
		return nil, "", cmp.Or(err, fmt.Errorf("%s has no file; push yours again", part))
	}
	return []client.Conflict{{Ours: "your whole file", Theirs: "the whole head", Reason: "the two files cannot be merged, so one must stand"}}, item.Head.Hash, nil
}

func localConflicts(listed []client.Conflict) (conflicts []merge.Conflict) {
	for _, c := range listed {
		conflicts = append(conflicts, merge.Conflict(c))
	}
	return conflicts
}

func keptCheckpoint(ctx context.Context, in invocation) (string, error) {
	if id := in.arg(1); id != "" {
		return id, nil
	}
	me, err := in.api.Me(ctx)
	if err != nil {
		return "", err
	}
	checkpoints, err := in.api.Checkpoints(ctx, in.args[0])
	for _, cp := range checkpoints {
		if cp.User == me.Username && cp.Refusal != "" && cp.Pinned && cp.HeadHash == "" {
			return cp.ID, nil
		}
	}
	return "", cmp.Or(err, fmt.Errorf("you have no kept push of %s", in.args[0]))
}
