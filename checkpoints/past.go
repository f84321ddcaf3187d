package checkpoints

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/interlock-cad/interlock/internal/server/db"
)

// state is one head of an item's past, and the push that made it.
type state struct {
	File, Base, Head string // hashes; File is not Head if the push was merged
	AccountID, User  string
	At               time.Time
	Revision         int // the last that was made of it, if any
	Comment          string
	Recomputed       []string // the files that stand for Head
	Relinked         bool     // a move of files made it
}

// hasHead reports whether a file is the state's head, recomputed or not.
func (s state) hasHead(hash string) bool {
	return s.Head == hash || slices.Contains(s.Recomputed, hash)
}

// newestHead returns the state's head, as recomputed if it has been.
func (s state) newestHead() string {
	if len(s.Recomputed) == 0 {
		return s.Head
	}
	return s.Recomputed[len(s.Recomputed)-1]
}

// past is an item's states, oldest first.
type past []state

// maxPast is how many pushes and revisions are looked back over.
const maxPast = 10_000

// pastWith returns an item's past up to the given head, or nil if the file is no part of it.
func pastWith(ctx context.Context, q db.Querier, itemID, file, head string) (past, error) {
	rows, err := db.All[state](ctx, q, `
		WITH states AS NOT MATERIALIZED (
			SELECT hash, base_hash, head_hash, account_id, created_at, 0 AS revision, '' AS comment, recomputed, relinked FROM head_moves WHERE item_id = $1
			UNION ALL
			SELECT hash, '', hash, account_id, created_at, revision, left(comment, 60), '{}', false FROM revisions WHERE item_id = $1)
		SELECT hash, base_hash, head_hash, account_id, username, created_at, revision, comment, recomputed, relinked
		FROM states JOIN accounts a ON a.id = account_id
		WHERE EXISTS (SELECT FROM states WHERE $2 IN (hash, head_hash) OR $2 = ANY (recomputed))
		ORDER BY created_at DESC, revision DESC LIMIT $3`, itemID, file, maxPast)
	if err != nil || len(rows) == 0 {
		return nil, err
	}
	var states past
	for _, s := range slices.Backward(rows) {
		if last := len(states) - 1; last >= 0 && states[last].hasHead(s.Head) {
			states[last].Revision, states[last].Comment = s.Revision, s.Comment
		} else {
			states = append(states, s)
		}
	}
	if !states[len(states)-1].hasHead(head) { // something other than a push made it
		states = append(states, state{File: head, Head: head})
	}
	return states, nil
}

// find returns the place of the last state that a file was, or was merged into, or -1.
func (p past) find(hash string) int {
	for i, s := range slices.Backward(p) {
		if s.hasHead(hash) || s.File == hash {
			return i
		}
	}
	return -1
}

// workIn says, for each state, whether a file has the work that made it. A head has all before it.
// A file that was merged has its own and its base's, but not what it was merged with.
func (p past) workIn(hash string) []bool {
	has := make([]bool, len(p))
	for i := p.find(hash); i >= 0; i = p[:i].find(hash) {
		if p[i].hasHead(hash) {
			copy(has, slices.Repeat([]bool{true}, i+1))
			break
		}
		has[i], hash = true, p[i].Base
	}
	return has
}

// undoneBy returns the states whose work is in base and not in file, which is of this past.
func (p past) undoneBy(file, base string) (undone past) {
	had, has := p.workIn(base), p.workIn(file)
	for i, s := range p {
		if had[i] && !has[i] {
			undone = append(undone, s)
		}
	}
	return undone
}

// isOwnUndo reports whether these are one person's last step, or steps of theirs that were never committed.
func (p past) isOwnUndo(accountID string) bool {
	return !slices.ContainsFunc(p, func(s state) bool { return s.AccountID != accountID || s.Revision > 0 && len(p) > 1 })
}

func (s state) when() string { return s.At.UTC().Format("2006-01-02 15:04 UTC") }

func (s state) String() string {
	switch {
	case s.User == "":
		return "the latest change"
	case s.Revision == 0:
		return fmt.Sprintf("the push by %s of %s", s.User, s.when())
	}
	var comment string
	if s.Comment != "" {
		comment = fmt.Sprintf(" (%q)", s.Comment)
	}
	return fmt.Sprintf("revision %d by %s of %s%s", s.Revision, s.User, s.when(), comment)
}
