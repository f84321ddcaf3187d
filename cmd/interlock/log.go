package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
)

// logLine is a revision or a checkpoint.
type logLine struct {
	At         time.Time `json:"at"`
	User       string    `json:"user"`
	Revision   int       `json:"revision,omitempty"`
	Checkpoint string    `json:"checkpoint_id,omitempty"`
	Status     string    `json:"status"`
	Hash       string    `json:"file_hash"`
	Comment    string    `json:"comment,omitempty"`
}

// fateOf says what became of one of an item's checkpoints, unless it simply became the head.
func fateOf(c client.Checkpoint, all []client.Checkpoint) string {
	switch {
	case c.HeadHash == "" && c.Refusal != "":
		return "kept: " + c.Refusal
	case c.HeadHash == "" || c.HeadHash == c.Hash:
		return ""
	case slices.ContainsFunc(all, func(kept client.Checkpoint) bool {
		return (kept.Refusal == client.CodeMergeConflict || kept.Refusal == client.CodeStaleBase) && kept.Hash == c.Hash && kept.HeadHash == c.HeadHash
	}):
		return "conflict settled, leaving the head " + short(c.HeadHash)
	}
	return "merged into " + short(c.HeadHash)
}

func logCommand() *cobra.Command {
	return remote("log PART|FILE", "List an item's revisions and checkpoints, newest first", func(ctx context.Context, in invocation) error {
		part, lines := in.args[0], []logLine{}
		revisions, err := in.api.Revisions(ctx, part)
		if err != nil {
			return err
		}
		checkpoints, err := in.api.Checkpoints(ctx, part)
		if err != nil && client.Code(err) != client.CodeModuleDisabled {
			return err
		}
		for _, r := range revisions {
			lines = append(lines, logLine{At: r.CreatedAt, User: r.User, Revision: r.Number, Status: r.Status, Hash: r.Hash, Comment: r.Comment})
		}
		for _, c := range checkpoints {
			lines = append(lines, logLine{At: c.CreatedAt, User: c.User, Checkpoint: c.ID, Status: c.Context, Hash: c.Hash, Comment: fateOf(c, checkpoints)})
		}
		if item, err := in.api.Item(ctx, part); err == nil {
			defer noteBreakages(in.printer, item)
		}
		slices.SortFunc(lines, func(a, b logLine) int { return b.At.Compare(a.At) })
		return table(in.printer, lines, "WHEN,WHO,WHAT,STATUS,FILE,COMMENT", func(l logLine) []string {
			return []string{when(l.At), l.User, cmp.Or(l.Checkpoint, fmt.Sprint("revision ", l.Revision)), l.Status, short(l.Hash), l.Comment}
		})
	})
}
