package checkpoints_test

import (
	"fmt"
	"mime"
	"strings"
	"sync"
	"testing"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/server"
	"github.com/interlock-cad/interlock/internal/server/config"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

const part = "M3x10 DIN 912"

var path = ItemPath(part)

// setUp starts a server with one item whose head is the revision "v1".
func setUp(t *testing.T, options ...Option) (n *Node, first, second *User) {
	t.Helper()
	t.Parallel()
	n = Start(t, options...)
	first, second = n.Editor("first"), n.Editor("second")
	n.Admin.NewItem(part)
	n.Admin.Revise(part, "v1", "released")
	return n, first, second
}

const oneNode = `{"nodes": [{"node_key": "Pad", "node_type": "pad", "properties_hash": %q}]}`

func TestEachContextAtEachLevel(t *testing.T) {
	n, first, _ := setUp(t)
	subscriber := n.User("subscriber", "viewer")
	subscriber.Follow("item", part, "latest")
	events := subscriber.Listen()

	for _, row := range []struct {
		context, releases string
		tells             int
	}{
		{"sketch_close", "sketch", 0}, {"body_close", "partdesign", 1}, {"assembly_close", "assembly", 1},
		{"manual", "", 1}, {"autosave", "", 0},
	} {
		for _, level := range []string{"sketch", "partdesign", "assembly"} {
			id, before, content := first.Hold(part, level, "X"), first.File(part, ""), row.context+level
			events.Drain()
			head, heard := content, []string{"dag.updated"}
			if level == row.releases {
				heard = []string{"edit.session_released", "dag.updated"}
			}
			if row.tells == 1 {
				heard = append(heard, "subscription.checkpoint")
			}
			if row.context == "autosave" {
				head, heard = before, nil
			}

			first.Push(part, content, `{"context": %q, "session_id": %q, "base_hash": %q, "dag": `+oneNode+`}`,
				row.context, id, Hash(before), content).Is(200).
				Has(`{"context": %q, "subscribers_notified": %d, "dag_synced": %t, "session_released": %t,
					"file_hash": %q, "head_hash": %q, "merged": false}`,
					row.context, row.tells, row.context != "autosave", level == row.releases, Hash(content), Hash(head))
			events.Heard(heard...)
			Equal(t, first.File(part, ""), head)
			Equal(t, client.Code(first.Unlock(t.Context(), part, id)) == "not_found", level == row.releases)
		}
	}
}

func TestAPushInTwoSteps(t *testing.T) {
	_, first, _ := setUp(t)
	hash := Hash("v2")
	first.Do("POST "+path+"/checkpoint", `{"file_hash": %q}`, hash).Fails(409, "blob_missing", hash)
	first.Do("PUT /api/blobs/"+strings.ToUpper(hash), "v2").Is(201)
	first.Do("PUT /api/blobs/"+hash, "v2").Is(200)
	first.Do("POST "+path+"/checkpoint", `{"file_hash": %q, "file_size": 3}`, hash).Fails(422, "invalid_value", "file_size")
	first.Do("POST "+path+"/checkpoint", `{"file_hash": %q, "file_size": 2}`, strings.ToUpper(hash)).Is(200).
		Has(`{"context": "manual", "head_hash": %q, "dag_synced": false}`, hash)

	// Bytes that the caller may read need no upload.
	first.Do("POST "+path+"/revisions", `{"file_hash": %q, "comment": "back"}`, Hash("v1")).Is(201).
		Has(`{"revision": 2, "status": "draft", "file_hash": %q, "merged": false}`, Hash("v1"))
	first.Form("POST "+path+"/checkpoint", "file", "", "meta", `{"filename": "sub\\empty.txt"}`).Is(200)
	first.Do("GET "+path).Has(`{"head": {"file_hash": %q, "file_size": 0, "filename": "sub/empty.txt", "needs_recompute": false}}`, Hash(""))
}

func TestKnowingAHashGivesNothing(t *testing.T) {
	n, first, second := setUp(t)
	first.Do("POST /api/items", `{"part_number": "secret", "permissions": []}`).Is(201)
	first.Revise("secret", "hidden", "draft")
	first.Push(part, "autosaved", `{"context": "autosave"}`).Is(200)
	first.Do("PUT /api/blobs/"+Hash("uploaded"), "uploaded").Is(201)

	for _, content := range []string{"hidden", "autosaved", "uploaded", "nobody has this"} {
		second.Do("POST "+path+"/checkpoint", `{"file_hash": %q, "file_size": 1}`, Hash(content)).Fails(409, "blob_missing")
		second.Do("GET "+path+"/file?hash="+Hash(content)).Fails(404, "not_found")
		second.Do("PUT /api/blobs/"+Hash(content), "wrong").Fails(422, "invalid_value")
		second.Do("PUT /api/blobs/"+Hash(content), content).Is(201)
	}
	Equal(t, n.Admin.File(part, "hash="+Hash("autosaved")), "autosaved")
}

func TestAStalePushIsKeptAndTheLockStays(t *testing.T) {
	_, first, second := setUp(t)
	id := first.Hold(part, "sketch", "Sketch")
	second.Push(part, "theirs", `{"base_hash": %q}`, Hash("v1")).Is(200)

	for _, base := range []string{"v1", "never seen"} {
		kept := first.Push(part, "from "+base, `{"context": "sketch_close", "session_id": %q, "base_hash": %q, "dag": `+oneNode+`}`, id, Hash(base), "").
			Fails(409, "stale_base", "kept").Has(`{"head_hash": %q}`, Hash("theirs")).Text("checkpoint_id")
		Equal(t, first.File(part, "checkpoint="+kept), "from "+base)
	}
	first.Form("POST "+path+"/revisions", "meta", `{"base_hash": "`+Hash("v1")+`"}`, "file", "revised").Fails(409, "stale_base")
	Equal(t, first.File(part, ""), "theirs")
	first.Do("GET " + path + "/dag").Has(`{"nodes": []}`)
	first.Do("GET " + path + "/revisions").Has(`{"revisions": [{"revision": 1}]}`)
	first.Do("GET "+path+"/edit-sessions").Has(`{"sessions": [{"session_id": %q}]}`, id)
	first.Do("GET " + path + "/checkpoints?limit=3").Has(`{"checkpoints": [{"pinned": true}, {"pinned": true}, {"pinned": true, "refusal": "stale_base"}]}`)

	first.Push(part, "redone", `{"base_hash": %q}`, Hash("theirs")).Is(200)
	first.Do("GET " + path + "/checkpoints?limit=2").Has(`{"checkpoints": [{"pinned": false}, {"pinned": true}]}`)
}

func TestOfRacingPushesFromOneBaseOneMovesTheHead(t *testing.T) {
	n, first, _ := setUp(t)
	nodes := []*Node{n, n.Sibling()}
	replies := make([]Reply, 12)
	var wg sync.WaitGroup
	for i := range replies {
		wg.Go(func() { replies[i] = first.On(nodes[i%2]).Push(part, fmt.Sprint(i), `{"base_hash": %q}`, Hash("v1")) })
	}
	wg.Wait()
	head := first.File(part, "")
	for i, r := range replies {
		if fmt.Sprint(i) == head {
			r.Is(200)
		} else {
			Equal(t, first.File(part, "checkpoint="+r.Fails(409, "stale_base").Text("checkpoint_id")), fmt.Sprint(i))
		}
	}
}

func TestAPushFromALostSessionIsKept(t *testing.T) {
	n, first, second := setUp(t)
	for how, lose := range map[string]func(id string){
		"forced": func(id string) { Must(n.Admin.ForceRelease(t.Context(), part, id, "test"))(t) },
		"expired": func(string) {
			n.SQL(`UPDATE edit_sessions SET renewed_at = now() - interval '1 hour'`)
			n.SQL(`UPDATE workstations SET last_seen = now() - interval '1 hour'`)
			n.Sibling() // whose sweeper runs at once
			Eventually(t, "the session expires", func() bool { return n.Count("edit_sessions") == 0 })
		},
	} {
		lost := first.Hold(part, "sketch", "Sketch")
		lose(lost)
		current := second.Hold(part, "sketch", "Sketch")

		kept := first.Push(part, how, `{"context": "sketch_close", "session_id": %q, "base_hash": %q}`, lost, Hash("v1")).
			Fails(409, "session_lost").Has(`{"head_hash": %q}`, Hash("v1")).Text("checkpoint_id")
		Equal(t, first.File(part, "checkpoint="+kept), how)
		Equal(t, first.File(part, ""), "v1")
		first.Push(part, how, `{"context": "sketch_close", "session_id": %q}`, current).Fails(403, "forbidden", "second")
		Check(t, second.Unlock(t.Context(), part, current))
	}
}

func TestWithNoBaseTheHeadIsReplacedButStaysRetrievable(t *testing.T) {
	n, first, second := setUp(t)
	first.Push(part, "earlier", `{"context": "sketch_close"}`).Is(200)
	second.Push(part, "later", `{}`).Is(200)
	Equal(t, second.File(part, "hash="+Hash("earlier")), "earlier")

	strict := first.On(n.Sibling(Module(func(m *config.Subscriptions) { m.RequireBase = true })))
	strict.Push(part, "unchecked", `{}`).Fails(409, "stale_base", "base_hash").Text("checkpoint_id")
	strict.Push(part, "autosaved", `{"context": "autosave"}`).Is(200)
	strict.NewItem("new")
	strict.Push("new", "a first file has no base", `{}`).Is(200)
}

func TestDownloads(t *testing.T) {
	n, first, second := setUp(t)
	first.Do("GET "+path+"/checkpoint/latest").Fails(404, "not_found")
	announced := first.Push(part, "0123456789", `{"filename": "a \"b\"/Träger;.txt"}`).Text("checkpoint_id")

	whole := second.Do("GET " + path + "/file").Is(200)
	Equal(t, whole.Header.Get("ETag"), `"`+Hash("0123456789")+`"`)
	_, params, err := mime.ParseMediaType(whole.Header.Get("Content-Disposition"))
	Check(t, err)
	Equal(t, params["filename"], "Träger;.txt")
	Equal(t, string(second.With("Range", "bytes=2-4").Do("GET "+path+"/file").Is(206).Body), "234")
	second.With("If-None-Match", whole.Header.Get("ETag")).Do("GET " + path + "/file").Is(304)
	Equal(t, second.File(part, "revision=1"), "v1")
	second.Do("GET "+path+"/file?revision=2").Fails(404, "not_found", "revision 2")
	second.Do("GET "+path+"/file?revision=1&checkpoint=x").Fails(422, "invalid_value")

	first.Push(part, "quiet", `{"context": "sketch_close"}`).Is(200)
	autosaved := first.Push(part, "private", `{"context": "autosave"}`).Text("checkpoint_id")
	link := second.Do("GET "+path+"/checkpoint/latest").Has(`{"checkpoint_id": %q, "user": "first"}`, announced).Text("download_url")
	Equal(t, strings.HasPrefix(link, n.URL), true)
	Equal(t, string(second.Do("GET "+link).Is(200).Body), "0123456789")

	for user, sees := range map[*User]int{first: 3, second: 2, n.Admin: 3} {
		Equal(t, len(Must(user.Checkpoints(t.Context(), part))(t)), sees)
	}
	second.Do("GET "+path+"/file?checkpoint="+autosaved).Fails(404, "not_found")
	second.Do("DELETE "+path+"/checkpoints/"+announced).Fails(403, "forbidden")
	first.Do("DELETE " + path + "/checkpoints/" + announced).Is(204)
	first.Do("GET "+path+"/file?checkpoint="+announced).Fails(404, "not_found")

	public := n.Sibling(func(o *server.Options) { o.PublicURL = "https://cad.example/pdm/" })
	first.On(public).Do("GET "+path+"/checkpoints?limit=1").
		Has(`{"checkpoints": [{"download_url": "https://cad.example/pdm%s/file?checkpoint=%s"}]}`, path, autosaved)
}
