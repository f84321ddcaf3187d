package bench_test

import (
	"crypto/rand"
	"fmt"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/client"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// copyItems makes numbered copies of the item "seed", far faster than the API would.
const copyItems = `
	WITH copies AS (SELECT 'part' || n AS id FROM generate_series(1, $1::int) n),
	seed AS (SELECT id AS item_id FROM items WHERE part_key = 'seed'),
	r AS (INSERT INTO records (id, type_id, content, permissions, readers, writers, terms)
	      SELECT c.id, type_id, content, permissions, readers, writers, '{}' FROM copies c, records JOIN seed ON id = item_id),
	i AS (INSERT INTO items (id, part_number, part_key, search_text) SELECT id, id, id, id FROM copies),
	t AS (INSERT INTO item_topics SELECT id, topic FROM copies, item_topics JOIN seed USING (item_id) WHERE topic LIKE 'project:%'),
	f AS (INSERT INTO item_files SELECT id, hash, size, NULL, true, keep_until FROM copies, item_files JOIN seed USING (item_id))
	INSERT INTO latest_files SELECT id, hash, size, id, 0 FROM copies, latest_files JOIN seed USING (item_id)`

// behind sets up a workstation that holds n items. It returns what changes ten, and times the diff.
func behind(b *testing.B, n int) func() float64 {
	ctx, server := b.Context(), startInterlock(b)
	c, pool := server.admin, server.database(b)
	Must(c.CreateItem(ctx, "seed", client.ItemDetails{Projects: []string{"P"}}))(b)
	Must(c.Commit(ctx, "seed", client.Push{Content: strings.NewReader("first")}))(b)
	Must(pool.Exec(ctx, copyItems, n-1))(b)
	station := Must(c.RegisterWorkstation(ctx, "pc", "pc"))(b).ID
	Must(c.Subscribe(ctx, client.Subscription{WorkstationID: station, Type: "project", Target: "P", Policy: "latest"}))(b)
	held := []client.Entry{{PartNumber: "seed", Hash: Hash("first")}}
	for i := 1; i < n; i++ {
		held = append(held, client.Entry{PartNumber: fmt.Sprint("part", i), Hash: Hash("first")})
	}
	Check(b, c.SyncReport(ctx, station, held))
	Must(pool.Exec(ctx, `VACUUM ANALYZE`))(b)
	b.Logf("the first diff after a report of %d items: %.0f ms", n, milliseconds(b, func() error { _, err := c.SyncDiff(ctx, station); return err })())

	return func() float64 {
		for i := 1; i <= 10; i++ {
			Must(c.Commit(ctx, fmt.Sprint("part", i*n/11), client.Push{Content: strings.NewReader(rand.Text())}))(b)
		}
		var diff client.Delta
		took := milliseconds(b, func() (err error) { diff, err = c.SyncDiff(ctx, station); return err })()
		Equal(b, len(diff.Items), 10)
		Check(b, c.SyncAck(ctx, station, diff))
		return took
	}
}

// BenchmarkSyncDiff finds ten changes among 100,000 items, against among 10,000.
func BenchmarkSyncDiff(b *testing.B) { compare(b, 15, "ms", behind(b, 100_000), behind(b, 10_000)) }
