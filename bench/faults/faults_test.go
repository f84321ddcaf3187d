//go:build linux

package faults_test

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"strconv"
	"testing"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// faultsInARound keeps each history short enough to check.
const faultsInARound = 100

func TestNothingIsLost(t *testing.T) {
	total, _ := strconv.Atoi(cmp.Or(os.Getenv("INTERLOCK_FAULTS"), "30"))
	for round := 0; round*faultsInARound < total; round++ {
		t.Run(fmt.Sprint("round ", round+1), func(t *testing.T) {
			l := startLoad(newCluster(t, 3))
			l.torment(rand.New(rand.NewPCG(Seed(), uint64(round))), min(faultsInARound, total-round*faultsInARound), func() { l.awaitProgress(10) })
			err := l.stop()
			for _, n := range l.nodes {
				l.report(n)
			}
			listeners, folders := l.checkFollowers(2 * Patience)
			Check(t, errors.Join(err, l.locks.check(), l.pushes.check(t.Context(), l.cluster), listeners, folders))
			Equal(t, l.serverErrors.Load(), 0)
			t.Logf("locks: %d granted, %d refused, %d unanswered; %d pushes, %d merged items; %d events for each listener",
				l.locks.count("granted"), l.locks.count("refused"), l.locks.count("unknown"), len(l.pushes.all), len(l.pushes.merged), len(l.listeners[0].heard))
		})
	}
}

func TestEachCheckCanFail(t *testing.T) {
	t.Parallel()
	l := startLoad(newCluster(t, 1))
	sabotage := func(sql string) { Must(l.database().Exec(t.Context(), sql))(t) }
	sabotage(`
		CREATE FUNCTION forget_object() RETURNS trigger LANGUAGE plpgsql AS $$
		BEGIN
			UPDATE rights_version SET version = new_version(); -- or the nodes would remember it
			NEW.object_id := NEW.id;
			RETURN NEW;
		END $$;
		CREATE TRIGGER forget_object BEFORE INSERT ON edit_sessions FOR EACH ROW EXECUTE FUNCTION forget_object()`)
	l.awaitProgress(300)
	Check(t, l.stop())
	Check(t, errors.Join(l.checkFollowers(Patience)))
	Check(t, l.pushes.check(t.Context(), l.cluster))

	sabotage(`DELETE FROM journal WHERE position = (SELECT max(position) FROM journal WHERE '*' = ANY (topics))`)
	sabotage(`DELETE FROM revisions WHERE item_id = (SELECT id FROM items WHERE part_key = 'editor1')`)
	l.folders[0].Write("editor0.step", "something else")
	listeners, folders := l.checkFollowers(0)
	Contains(t, fmt.Sprint(l.locks.check(), l.pushes.check(t.Context(), l.cluster), listeners, folders),
		"not linearizable: Illegal", "is lost", "not the journal's", "not current")
}
