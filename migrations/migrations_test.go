package migrations_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/interlock-cad/interlock/internal/server/db"
	. "github.com/interlock-cad/interlock/internal/testkit"
	"github.com/interlock-cad/interlock/migrations"
)

func TestSeveralNodesMigrateAtOnce(t *testing.T) {
	pool := Must(db.Open(t.Context(), EmptyDatabase(t), nil))(t)
	defer pool.Close()
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			if err := migrations.Apply(t.Context(), pool); err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	applied := Must(db.Value[int](t.Context(), pool, `SELECT count(*) FROM schema_versions WHERE version_id > 0`))(t)
	Equal(t, applied, len(Must(filepath.Glob("*.sql"))(t)))
}

func TestANewerDatabaseIsRefused(t *testing.T) {
	pool := Must(db.Open(t.Context(), Database(t), nil))(t)
	defer pool.Close()
	Must(pool.Exec(t.Context(), `INSERT INTO schema_versions (version_id, is_applied) VALUES (9999, true)`))(t)
	if err := migrations.Apply(t.Context(), pool); !strings.Contains(fmt.Sprint(err), "9999, newer than this binary") {
		t.Errorf("got %v", err)
	}
}
