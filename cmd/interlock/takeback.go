package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
)

func takeBackCommand() *cobra.Command {
	return remote("take-back PART|FILE [BREAKAGE]", "Take back your side of a merge that broke a feature", func(ctx context.Context, in invocation) error {
		part, id := in.args[0], in.arg(1)
		if id == "" {
			var err error
			if id, err = ownBreakage(ctx, in, part); err != nil {
				return err
			}
		}
		pushed, err := in.api.TakeBack(ctx, part, id)
		if err != nil {
			return err
		}
		return in.result(pushed, fmt.Sprintf("Took your side back. The head of %s is now %s; pull it.", part, short(pushed.HeadHash)))
	})
}

// ownBreakage returns the id of an item's one breakage in which the user has a side.
func ownBreakage(ctx context.Context, in invocation, part string) (string, error) {
	me, err := in.api.Me(ctx)
	if err != nil {
		return "", err
	}
	item, err := in.api.Item(ctx, part)
	if err != nil {
		return "", err
	}
	own := slices.DeleteFunc(item.Broken, func(b client.Breakage) bool {
		return !slices.Contains(b.Users, me.Username) || slices.Contains(b.TakenBackBy, me.Username)
	})
	switch len(own) {
	case 0:
		return "", fmt.Errorf("you have no side in a merge that broke anything in %s", part)
	case 1:
		return own[0].ID, nil
	}
	return "", fmt.Errorf("%s has several breakages; name one of those that `interlock log` lists", part)
}

// noteBreakages says what merges have broken in an item.
func noteBreakages(p printer, item client.Item) {
	for _, b := range item.Broken {
		p.note("The merge of %s broke %s. Mend that in FreeCAD; or %s can run `interlock take-back %q %s`.",
			when(b.MergedAt), strings.Join(b.Labels(), ", "), strings.Join(b.Users, " or "), item.PartNumber, b.ID)
	}
}
