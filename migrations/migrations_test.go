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

// No function, view or trigger may have its only text in a migration.
func TestThePackagesDefineAllThatIsNotATable(t *testing.T) {
	ctx := t.Context()
	pool := Must(db.Open(ctx, Database(t), nil))(t)
	defer pool.Close()
	const catalogue = `
		SELECT pg_get_functiondef(oid) FROM pg_proc WHERE pronamespace = 'public'::regnamespace
		UNION ALL SELECT viewname || definition FROM pg_views WHERE schemaname = 'public'
		UNION ALL SELECT pg_get_triggerdef(oid) FROM pg_trigger WHERE NOT tgisinternal ORDER BY 1`
	want := Must(db.Column[string](ctx, pool, catalogue))(t)
	Must(pool.Exec(ctx, Must(db.Value[string](ctx, pool, `
		SELECT (SELECT 'DROP VIEW ' || string_agg(viewname, ', ') FROM pg_views WHERE schemaname = 'public') ||
		       (SELECT '; DROP FUNCTION ' || string_agg(proname, ', ') FROM pg_proc WHERE pronamespace = 'public'::regnamespace) ||
		       ' CASCADE; COMMENT ON TABLE schema_versions IS NULL'`))(t)))(t)
	Equal(t, len(Must(db.Column[string](ctx, pool, catalogue))(t)), 0)
	Check(t, migrations.Apply(ctx, pool))
	Equal(t, Must(db.Column[string](ctx, pool, catalogue))(t), want)
}

// A backup has only what Relations lists.
func TestRelationsListsAllThatMigrationsMake(t *testing.T) {
	pool := Must(db.Open(t.Context(), Database(t), nil))(t)
	defer pool.Close()
	Equal(t, migrations.Relations(migrations.Latest()), Must(db.Column[string](t.Context(), pool, `
		SELECT relname FROM pg_class c WHERE relnamespace = 'public'::regnamespace AND relname <> 'schema_versions' AND (relkind IN ('r', 'p')
			OR relkind = 'S' AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = c.tableoid AND objid = c.oid AND deptype IN ('a', 'i')))
		ORDER BY 1`))(t))
}
