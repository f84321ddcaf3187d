package records_test

import (
	"fmt"
	"io"
	"net/http"
	"runtime"
	"testing"

	"github.com/interlock-cad/interlock/client"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// fill adds records from one number to another. A tenth are the reader's. Of each
// kind of filter there is a common value, which a hundredth of all records have,
// and a rare one, which the same 1,000 have at any size.
const fill = `
	INSERT INTO records (id, type_id, parent_id, content, permissions, readers, writers, terms, created_at, updated_at)
	SELECT lpad(n::text, 12, '0'), 'bench/' || v || '@1', v, jsonb_build_object('title', 'note ' || v, 'status', v), '[]',
	       ARRAY['admin', CASE WHEN n / 101 % 10 = 0 THEN $3 ELSE 'someone' END], '{admin}',
	       ARRAY['w:note', 'w:' || v, 't:' || v || E'\x1f', E'f:status\x1f"' || v || '"'], at, at
	FROM generate_series($1::int, $2::int) n,
	     LATERAL (SELECT CASE WHEN n % 101 = 100 AND n <= 101000 THEN 'rare' ELSE 'common' || n % 101 END AS v,
	                     timestamptz '2020-01-01' + n * interval '1 second' AS at) made`

// BenchmarkQueries times a page of 50 with 100,000 records and with 1,000,000,
// without the total, and the memory that streaming all of them takes.
func BenchmarkQueries(b *testing.B) {
	n := Start(b)
	reader, small := n.User("reader", "viewer"), map[string]float64{}
	for _, span := range [][2]int{{1, 100_000}, {100_001, 1_000_000}} {
		n.SQL(fill, span[0], span[1], reader.ID)
		n.SQL(`VACUUM ANALYZE records, record_terms`)
		for _, value := range []string{"common7", "rare"} {
			for _, c := range []struct {
				by string
				q  client.Query
			}{
				{"type", client.Query{TypeIDs: []string{"bench/" + value + "@1"}}}, {"tag", client.Query{Tags: []string{value}}},
				{"parent", client.Query{ParentIDs: []string{value}}}, {"field", client.Query{Content: []byte(`{"status": "` + value + `"}`)}},
				{"search", client.Query{Search: "note " + value}}, {"tag+total", client.Query{Tags: []string{value}, Count: true}},
			} {
				name := value + "/" + c.by
				b.Run(fmt.Sprint(span[1], "/", name), func(b *testing.B) {
					for c.q.Limit = 50; b.Loop(); {
						Equal(b, len(Must(reader.QueryRecords(b.Context(), c.q))(b).Records), 50)
					}
					if each := b.Elapsed().Seconds() / float64(b.N); small[name] == 0 {
						small[name] = each
					} else {
						b.ReportMetric(each/small[name], "times-the-small")
					}
				})
			}
		}
		b.Run(fmt.Sprint(span[1], "/stream"), func(b *testing.B) {
			var peak uint64
			for b.Loop() {
				req := Must(http.NewRequest(http.MethodGet, n.URL+"/records", nil))(b)
				req.Header = http.Header{"Authorization": {"Bearer " + n.Admin.Token}, "Accept": {"application/x-ndjson"}}
				resp := Must(http.DefaultClient.Do(req))(b)
				for err := error(nil); err == nil; _, err = io.CopyN(io.Discard, resp.Body, 1<<20) {
					var m runtime.MemStats
					runtime.ReadMemStats(&m)
					peak = max(peak, m.HeapAlloc)
				}
			}
			b.ReportMetric(float64(peak)/1e6, "peak-heap-MB")
		})
	}
}
