package checkpoints_test

import (
	"fmt"
	"testing"

	"github.com/interlock-cad/interlock/client"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

func headMoves(t *testing.T, u *User) (moves []client.HeadMove) {
	t.Helper()
	for m, err := range u.HeadMoves(t.Context(), part) {
		moves = append(moves, Must(m, err)(t))
	}
	return moves
}

func TestHeadMovesOutlastCheckpoints(t *testing.T) {
	n, first, second := setUp(t)
	before := len(headMoves(t, first))
	users, head := []*User{first, second}, Must(first.Item(t.Context(), part))(t).Head.Hash
	for i := range 14 {
		head = users[i%2].Push(part, fmt.Sprint("edit ", i), `{"base_hash": %q}`, head).Is(200).Text("head_hash")
	}
	first.Revise(part, "edit 13", "draft")

	moves := headMoves(t, second)
	Equal(t, len(moves), before+14)
	Equal(t, moves[len(moves)-1].Kind, "first")
	for i, m := range moves[:14] {
		Equal(t, fmt.Sprintln(m.User, m.Kind, m.Available), fmt.Sprintln([]string{"second", "first"}[i%2], "edit", true))
		Equal(t, m.HeadHash, Hash(fmt.Sprint("edit ", 13-i)))
		Equal(t, m.BeforeHash, moves[i+1].HeadHash)
	}
	cursor := first.Do("GET " + path + "/head-moves?limit=2").Text("cursor")
	first.Do("GET "+path+"/head-moves?limit=1&cursor="+cursor).Has(`{"head_moves": [{"head_hash": %q}]}`, Hash("edit 11"))

	events := first.ListenTo(client.Listen{Items: []string{part}})
	Must(second.Revert(t.Context(), part, client.Version{Hash: Hash("edit 0")}, head))(t)
	events.Expect("item.reverted", `{"user": "second", "made_by": "first"}`)
	first.Do("GET "+path+"/head-moves?limit=1").Has(`{"head_moves": [{"user": "second", "kind": "revert", "restored_hash": %q}]}`, Hash("edit 0"))

	Must(n.DB.Exec(t.Context(), `DELETE FROM item_files WHERE hash = $1`, Hash("edit 2")))(t)
	for _, m := range headMoves(t, first) {
		Equal(t, m.Available, m.HeadHash != Hash("edit 2"))
	}
}

func TestARecomputeIsNoHeadMove(t *testing.T) {
	_, first, second := bracket(t)
	push(first, "wide", "bracket").Is(200)
	merged := push(second, "hole", "bracket").Text("head_hash")
	offer(first, sample("wide_hole"), merged).Is(200)
	m := headMoves(t, first)[0]
	Equal(t, []string{m.User, m.Hash, m.BaseHash, m.BeforeHash, m.HeadHash, m.Result()},
		[]string{"second", Hash(sample("hole")), Hash(sample("bracket")), Hash(sample("wide")), merged, Hash(sample("wide_hole"))})
}
