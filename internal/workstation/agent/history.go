package agent

import (
	"context"
	"slices"
	"time"

	"github.com/interlock-cad/interlock/client"
)

// Step is a push that moved an item's head, or a revision.
type Step struct {
	At       time.Time `json:"at"`
	User     string    `json:"user"`
	Hash     string    `json:"hash"`   // of the head that it left
	Before   string    `json:"before"` // and of that before it, if there was one
	Revision int       `json:"revision"`
	Status   string    `json:"status"`
	Comment  string    `json:"comment"`

	pushed string // the hash of its author's own file
}

// history returns an item's steps, newest first.
func history(ctx context.Context, api *client.Client, part string) (steps []Step, err error) {
	revisions, err := api.Revisions(ctx, part)
	if err != nil {
		return nil, err
	}
	checkpoints, err := api.Checkpoints(ctx, part)
	if err != nil && client.Code(err) != client.CodeModuleDisabled {
		return nil, err
	}
	for _, r := range revisions {
		steps = append(steps, Step{At: r.CreatedAt, User: r.User, Hash: r.Hash, Revision: r.Number, Status: r.Status, Comment: r.Comment})
	}
	for _, c := range checkpoints {
		if c.HeadHash != "" && c.Refusal == "" {
			steps = append(steps, Step{At: c.CreatedAt, User: c.User, Hash: c.HeadHash, pushed: c.Hash})
		}
	}
	slices.SortStableFunc(steps, func(a, b Step) int { return b.At.Compare(a.At) })
	for i := range len(steps) - 1 {
		steps[i].Before = steps[i+1].Hash
	}
	return slices.DeleteFunc(steps, func(s Step) bool { return s.Revision == 0 && s.Hash == s.Before }), nil
}
