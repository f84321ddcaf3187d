package dag_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/dag"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

func setUp(t *testing.T) (*Node, *User) {
	t.Helper()
	t.Parallel()
	n := Start(t)
	editor := n.Editor("editor")
	editor.NewItem("A")
	return n, editor
}

func TestDirtyMarksCoverTheCone(t *testing.T) {
	_, editor := setUp(t)
	const graph = `{"nodes": [
		{"node_key": "Pad", "node_type": "pad", "metadata": {"big": 12345678901234567890123}},
		{"node_key": "Pin", "node_type": "pad"},
		{"node_key": "Pocket/1 %%", "node_type": "pocket"},
		{"node_key": "Sketch", "node_type": "sketch", "properties_hash": %q}],
		"edges": [{"source_key": "Pad", "target_key": "Pocket/1 %%"}, {"source_key": "Sketch", "target_key": "Pad", "edge_type": "profile"}]}`
	editor.Do("GET /api/items/A/dag").Has(`{"nodes": [], "edges": []}`)
	editor.Do("PUT /api/items/A/dag", graph, "one").Is(200)
	stored := editor.Do("GET /api/items/A/dag").Has(graph, "one").Has(`{"nodes": [{"dirty": false}, {"dirty": false}, {"dirty": false}, {"dirty": false}]}`)
	Equal(t, bytes.Contains(stored.Body, []byte("12345678901234567890123")), true)

	events := editor.Listen("A")
	editor.Do("PUT /api/items/A/dag", string(stored.Body)).Is(200)
	editor.Do("PUT /api/items/A/dag", graph, "two").Is(200)
	HasJSON(t, events.Heard("dag.updated")[0].Data, `{"part_number": "A", "dirty_nodes": ["Pad", "Pocket/1 %%", "Sketch"]}`)
	editor.Do("GET /api/items/A/dag").Has(`{"nodes": [{"dirty": true}, {"dirty": false}, {"dirty": true}, {"dirty": true}]}`)

	editor.Do("GET /api/items/A/dag/forward-cone/Sketch").Has(`{"nodes": ["Sketch", "Pad", "Pocket/1 %%"]}`)
	Equal(t, Must(editor.ForwardCone(t.Context(), "A", "Pocket/1 %"))(t), []string{"Pocket/1 %"})
	editor.Do("GET /api/items/A/dag/forward-cone/Gone").Fails(404, "not_found", "Gone")
}

func TestBadGraphsAreNamed(t *testing.T) {
	n, editor := setUp(t)
	before := n.Snapshot()
	const a = `{"node_key": "A", "node_type": "x"}`
	for body, cause := range map[string]string{
		`{"nodes": [` + a + `], "edges": [{"source_key": "A", "target_key": "Ghost"}]}`: "Ghost",
		`{"nodes": [` + a + `,` + a + `]}`:                                              "twice",
		`{"nodes": [{"node_type": "x"}]}`:                                               "nodes[0].node_key",
		`{"edges": []}`:                                                                 "nodes",
		`{"nodes": [{"node_key": "A", "node_type": "x", "metadata": {"k": "\u0000"}}]}`: "nodes[0].metadata.k",
		`{"nodes": [{"node_key": "A", "node_type": "x", "metadata": ` + strings.Repeat("[", 40) + strings.Repeat("]", 40) + `}]}`: "nested",
	} {
		editor.Do("PUT /api/items/A/dag", body).Fails(422, "invalid_value", cause)
	}
	Equal(t, n.Snapshot(), before)
}

func TestACycleIsFoundIfAndOnlyIfThereIsOne(t *testing.T) {
	keys := strings.Split("abcdef", "")
	Property(t, 300, func(r *rapid.T) {
		var g dag.Graph
		for _, key := range keys {
			g.Nodes = append(g.Nodes, dag.Node{Key: key})
		}
		for range rapid.IntRange(0, 7).Draw(r, "edges") {
			pair := rapid.Permutation(keys).Draw(r, "edge")
			g.Edges = append(g.Edges, dag.Edge{Source: pair[0], Target: pair[1]})
		}
		cyclic := slices.ContainsFunc(g.Edges, func(e dag.Edge) bool { return g.Cone(e.Target)[e.Source] })
		err := g.Check("")
		if Equal(r, err != nil, cyclic); !cyclic {
			return
		}
		_, named, _ := strings.Cut(err.Error(), "cycle: ")
		cycle := strings.Split(named, " → ")
		Equal(r, cycle[0], cycle[len(cycle)-1])
		for i := range cycle[1:] {
			Equal(r, slices.Contains(g.Edges, dag.Edge{Source: cycle[i], Target: cycle[i+1]}), true)
		}
	})
}

func TestAGraphAtTheLimit(t *testing.T) {
	n, editor := setUp(t)
	keys := make([]string, 100_000)
	for i := range keys {
		keys[i] = fmt.Sprint("n", i)
	}
	editor.Graph("A", strings.Join(keys, ">"))
	editor.Hold("A", "sketch", "n0")
	n.Editor("other").Acquire("A", "sketch", "n1").Has(`{"interference": "soft"}`)

	tooMany := client.DAG{Nodes: slices.Repeat([]client.Node{{Key: "n"}}, 100_001)}
	if err := editor.PutDAG(t.Context(), "A", tooMany); !strings.Contains(fmt.Sprint(err), "100000") {
		t.Errorf("got %v, want the limit named", err)
	}
}
