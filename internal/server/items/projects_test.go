package items_test

import (
	"testing"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

func TestAProjectNamesItsRelease(t *testing.T) {
	t.Parallel()
	n := Start(t)
	author, other := n.Editor("author"), n.Editor("other")
	author.NewItem("A", "Gear box")
	other.NewItem("B", "Axle")
	const route = "/api/projects/gear%20BOX"

	id := author.Do("PUT "+route, `{"freecad_release": "1.1"}`).Is(200).Has(`{"tag": "Gear box", "freecad_release": "1.1"}`).Text("id")
	author.Do("PUT "+route, `{"freecad_release": "1.1"}`).Is(200)
	author.Do("PUT "+route, `{}`).Has(`{"freecad_release": "1.1"}`)
	other.Do("GET /records/" + id).Has(`{"version": 2, "content": {"freecadRelease": "1.1"}}`)
	n.Admin.Do("GET /api/audit?action=project.updated").Has(`{"entries": [{"detail": {"tag": "Gear box", "freecad_release": "1.1"}}]}`)
	other.Do("GET /api/projects").Has(`{"projects": [{"tag": "Axle", "freecad_release": ""}, {"freecad_release": "1.1"}]}`)
	other.Do("GET /api/projects?item=a").Has(`{"projects": [{"tag": "Gear box"}]}`)

	for _, bad := range []string{`"1"`, `"1.1.3"`, `"01.1"`, `"-1.0"`, `"latest"`, `1.1`, `["1.1"]`} {
		author.Do("PUT "+route, `{"freecad_release": %s}`, bad).Fails(422, "invalid_value", "freecad_release")
		author.Do("PATCH /records/"+id, `{"freecadRelease": %s}`, bad).Fails(422, "invalid_value", "such as 1.1")
	}
	other.Do("PUT "+route, `{"freecad_release": "26.3"}`).Fails(403, "forbidden")
	other.Do("PUT /api/projects/none", `{"freecad_release": "26.3"}`).Fails(404, "not_found")
	other.Do("GET " + route).Has(`{"freecad_release": "1.1"}`)

	n.Admin.Do("PUT "+route, `{"freecad_release": ""}`).Has(`{"freecad_release": ""}`)
	author.Do("PUT /records/"+id+"/permissions", `{"permissions": []}`).Is(200)
	other.Do("GET "+route).Fails(404, "not_found")
	other.Do("GET /api/projects").Has(`{"projects": [{"tag": "Axle"}]}`)
}
