package console_test

import (
	"encoding/csv"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/samples"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

func sample(name string) string { return string(samples.File("0.20", name)) }

// bracket starts a server that has the sample as the item BRK.
func bracket(t *testing.T) (n *Node, designer, detailer *User) {
	t.Helper()
	t.Parallel()
	n = Start(t)
	designer, detailer = n.Editor("designer"), n.Editor("detailer")
	designer.NewItem("BRK", "P")
	designer.Revise("BRK", sample("bracket"), "draft")
	return n, designer, detailer
}

var fromBase = fmt.Sprintf(`{"base_hash": %q`, Hash(sample("bracket")))

func TestALockAppearsAndIsForcedFree(t *testing.T) {
	n, designer, _ := bracket(t)
	b := openBrowser(t, n.URL)
	b.accept(n.SetupURL)
	b.sees("Nobody is editing")
	b.until("window.stayed = true")

	Check(t, designer.SetPresence(t.Context(), "BRK", designer.Station, "<b>Plate"))
	b.sees("Open in FreeCAD", "<b>Plate")
	Check(t, designer.WithdrawPresence(t.Context(), "BRK", designer.Station))
	b.seesNo("Open in FreeCAD")

	designer.Hold("BRK", "sketch", "Sketch")
	b.sees("designer-pc")
	b.until("window.stayed")
	designer.Push("BRK", sample("wide"), "%s", fromBase+`, "context": "autosave"}`).Is(200)

	b.press("Ask for a handoff")
	b.fill("message", "may I?")
	b.press("Ask")
	b.sees("Wanted by admin")

	// By keyboard. An event while the link has the focus must not take it away.
	b.until(`(document.querySelector(".danger").focus(), true)`)
	designer.Hold("BRK", "sketch", "Sketch002")
	b.sees("Sketch002")
	b.do(chromedp.KeyEvent("\r"))
	b.sees("Preserved: their last autosave", "width 60 mm → 80 mm")
	b.do(chromedp.KeyEvent("\r"))
	b.until(`document.querySelector("dialog input:invalid")`)
	b.do(chromedp.KeyEvent("on leave\r"))
	b.sees("last push is preserved")
	n.Admin.Do("GET /api/edit-sessions").Has(`{"sessions": [{"object_id": "Sketch002"}]}`)
	n.Admin.Do("GET /api/audit?action=edit.force_released").Has(`{"entries": [{"actor": "admin", "detail": {"reason": "on leave"}}]}`)

	n.Stop()
	b.sees("The live connection is lost")
	n.Resume()
	designer.Hold("BRK", "partdesign", "Body001")
	b.sees("Body001")
	b.seesNo("The live connection is lost")
}

func TestAViewerIsOfferedNothingAndShownOnlyWhatTheyMayRead(t *testing.T) {
	n, designer, _ := bracket(t)
	n.User("buyer", "viewer")
	session := designer.Hold("BRK", "sketch", "Sketch")
	Must(designer.CreateItem(t.Context(), "Secret", client.ItemDetails{Permissions: []client.Grant{}}))(t)
	designer.Hold("Secret", "sketch", "Sketch")
	b := signedIn(t, n, "buyer")
	for _, path := range []string{"/", "/items", "/items/BRK", "/browse"} {
		b.visit(path)
		b.sees("BRK")
		for _, text := range []string{"Force release", "Ask for a handoff", "Release revision", "Admin", "Secret"} {
			b.seesNo(text)
		}
	}
	for path, status := range map[string]int{"/admin/audit.csv": 403, "/items/BRK/locks/" + session + "/force": 403, "/items/Secret": 404, "/items/Secret/file": 404} {
		b.until(`(fetch(%s).then((r) => window.status_ = r.url + r.status), window.status_ === %s)`, path, fmt.Sprint(n.URL, path, status))
	}
	b.until(`(fetch(%s, {method: "POST"}).then((r) => window.forced = r.status), window.forced === 403)`, "/items/BRK/locks/"+session+"/force?reason=x")
	Equal(t, n.Count("edit_sessions"), 2)

	Must(n.Admin.UpdateUser(t.Context(), "buyer", client.UserChange{Disabled: new(true)}))(t)
	b.sees("Sign in")
}

func TestAnItemsGraphTimelineAndConflict(t *testing.T) {
	n, designer, detailer := bracket(t)
	b := signedIn(t, n, "detailer")
	b.visit("/items/BRK")
	b.until(`document.querySelector(".hero img").naturalWidth === 256`)
	b.press("Release revision 1")
	b.sees("Revision 1 is released")

	designer.Push("BRK", sample("wide"), "%s}", fromBase).Is(200)
	b.sees("Sketch: width 60 mm → 80 mm", "dirty")
	lock := designer.Hold("BRK", "sketch", "Sketch")
	detailer.Hold("BRK", "sketch", "Sketch001")
	b.until(`[...document.querySelectorAll("li.overlap > b")].map((e) => e.innerText).join() === "Pocket"`)
	b.until(`new Set([...document.querySelectorAll("li.reached")].map((e) => getComputedStyle(e).boxShadow)).size === 3`)
	Check(t, designer.Unlock(t.Context(), "BRK", lock))

	detailer.Push("BRK", sample("narrow"), "%s}", fromBase).Fails(409, "merge_conflict")
	b.press("Settle it")
	b.until(`[...document.querySelectorAll(".sides > * > :last-child")].map((e) => e.innerText).join() === "width 60 mm,width 50 mm,width 80 mm"`)
	b.press("detailer’s push")
	designer.Push("BRK", sample("pin"), "%s}", fromBase).Is(200)
	b.press("Merge into the head")
	b.sees("Someone pushed meanwhile")
	b.press("detailer’s push")
	b.press("Merge into the head")
	b.sees("Settled.", "Merge by detailer")
	designer.Do("GET /api/items/BRK/diff?from=1").Has(`{"changes": [{"to": "50 mm"}, {"object": "Sketch002"}]}`)
}

func TestAFileOfANewerReleaseIsSettledOnPurpose(t *testing.T) {
	n, _, detailer := bracket(t)
	n.Admin.Do("PUT /api/items/BRK", `{"projects": ["Axle"]}`).Is(200)
	Must(n.Admin.SetFreeCADRelease(t.Context(), "Axle", "0.20"))(t)
	newer := string(samples.File("1.0", "wide"))
	detailer.Push("BRK", newer, "%s}", fromBase).Fails(409, "newer_release")

	b := signedIn(t, n, "detailer")
	b.visit("/items/BRK")
	b.sees("Axle uses FreeCAD 0.20", "it is of a newer FreeCAD")
	b.press("Settle it")
	b.press("Make the head a file of the newer FreeCAD")
	b.press("Merge into the head")
	b.sees("Settled.")
	Equal(t, detailer.File("BRK", ""), newer)
}

func TestUsersTextStaysText(t *testing.T) {
	t.Parallel()
	n, ctx := Start(t), t.Context()
	const markup = `=1+1"><img src=x id=injected onerror=alert(1)>{{.}}/?#%`
	author := n.Editor(markup)
	item := Must(author.CreateItem(ctx, markup, client.ItemDetails{Description: new(markup), Category: new(markup), Projects: []string{markup}}))(t)
	Must(author.Commit(ctx, markup, client.Push{Content: strings.NewReader("x"), Comment: markup}))(t)
	Check(t, author.PutDAG(ctx, markup, client.DAG{Nodes: []client.Node{{Key: markup, Type: markup}}}))
	author.Follow("item", markup, "")
	author.Hold(markup, "sketch", markup)
	Must(author.CreateToken(ctx, "", markup))(t)

	b := signedIn(t, n, "admin")
	check := func() { t.Helper(); b.sees(markup); b.until(`!document.querySelector("#injected")`) }
	escaped := url.PathEscape(markup)
	for _, path := range []string{"/items", "/workstations", "/browse", "/browse/" + item.ID, "/admin", "/admin/users/" + escaped, "/admin/system", "/account/authorize?name=" + url.QueryEscape(markup), "/"} {
		b.visit(path)
		check()
	}
	b.press(markup)
	b.sees("Timeline")
	check()
	b.press("Force release")
	b.fill("reason", "@x;"+markup)
	check()
	b.press("Force release")
	b.sees("The lock is free", "Timeline")
	b.visit("/admin/audit?action=edit.force_released")
	b.sees("@x;" + markup)
	check()

	b.visit("/admin/audit")
	b.until(`(fetch(document.querySelector("[download]").href).then((r) => r.text()).then((t) => window.csv = t), window.csv)`)
	exported := b.value("window.csv")
	for _, separator := range ",;" {
		reader := csv.NewReader(strings.NewReader(exported))
		reader.Comma, reader.LazyQuotes, reader.FieldsPerRecord = separator, true, -1
		for _, cell := range slices.Concat(Must(reader.ReadAll())(t)...) {
			if strings.IndexAny(cell, "=+-@") == 0 {
				t.Errorf("a spreadsheet would run %q", cell)
			}
		}
	}
	Contains(t, exported, `"'=1+1""><img`, "edit.force_released")
}

func TestAdministering(t *testing.T) {
	t.Parallel()
	n := Start(t)
	b := signedIn(t, n, "admin")
	b.press("Admin")
	b.fill("username", "lead")
	b.press("Create and invite")
	b.sees("Invite lead")
	Contains(t, b.value(`document.querySelector("#secret").value`), n.URL+"/setup?code=")

	b.visit("/admin/users/lead")
	b.fill("role", "viewer")
	b.press("Save")
	b.sees("Saved.", "No tokens")
	b.fill("name", "reports")
	b.press("Make a token")
	b.sees("A new token")
	lead := n.As(b.value(`document.querySelector("#secret").value`))
	id := lead.Do("GET /api/me").Has(`{"username": "lead", "role": "viewer"}`).Text("id")

	b.visit("/admin/groups")
	b.fill("name", "Quality")
	b.press("Create")
	b.fill("account", id)
	b.press("Add")
	b.sees("Added.")
	group := n.Admin.Do("GET /records?search=Quality").Text("records.0.id")
	n.Admin.Do("POST /api/items", `{"part_number": "Q", "permissions": [{"access": "group", "groupId": %q, "read": true}]}`, group).Is(201)
	lead.Do("GET /api/items/Q").Is(200)
	b.press("Remove")
	b.sees("Removed.")
	lead.Do("GET /api/items/Q").Is(404)

	b.visit("/admin/users/lead")
	b.press("Revoke")
	b.sees("The token is revoked")
	lead.Do("GET /api/me").Is(401)
	b.visit("/admin/users/admin")
	b.fill("role", "viewer")
	b.press("Save")
	b.sees("is the only admin")
	b.visit("/admin/system")
	b.sees("lease_clock", "Database")
	b.visit("/admin/audit?until=2001-01-01")
	b.sees("No entry matches")
}

func TestAGraphOf500NodesIsReadable(t *testing.T) {
	n, designer, detailer := bracket(t)
	var chains []string
	for i := range 250 { // five bodies of fifty features, each with a sketch, some driven by one sheet
		chains = append(chains, fmt.Sprintf("Sketch%03d>Feature%03[1]d", i))
		if i%50 > 0 {
			chains = append(chains, fmt.Sprintf("Feature%03d>Feature%03d", i-1, i))
		}
		if i%7 == 0 {
			chains = append(chains, fmt.Sprintf("Sheet>Sketch%03d", i))
		}
	}
	designer.Graph("BRK", chains...)
	designer.Hold("BRK", "sketch", "Sketch141")
	detailer.Hold("BRK", "sketch", "Sketch145")
	b := signedIn(t, n, "admin")
	b.visit("/items/BRK")
	b.sees("501 features", "edits meet at 5 features")
	b.until(`[...document.querySelectorAll(".graph li > b")].every((e) => e.scrollWidth <= e.clientWidth)`)
	b.until(`document.querySelector(".graph svg").width.baseVal.value < 100`)
	b.press("Sketch141")
	b.shoot("large-graph")
	b.press("Being edited")
	b.sees("11 features")
}

func TestTheDemoLeavesEveryPageWorthLookingAt(t *testing.T) {
	t.Parallel()
	NeedPostgres(t)
	demo := NewShell(t).Start("demo", "--serve")
	b := openBrowser(t, demo.Await("The console is at "))
	secret := demo.Await("with the password ")
	signIn := func(name string) {
		b.fill("username", name)
		b.fill("password", secret)
		b.shoot("sign-in")
		b.press("Sign in")
		b.sees("Live")
	}
	b.visit("/items/BRK-001")
	signIn("admin")
	for _, page := range []struct{ name, path, text string }{
		{"now", "/", "Wanted by detailer"}, {"people", "/?by=person", "CVR-010"}, {"items", "/items?q=bracket", "Bracket, two holes"},
		{"console", "/items/BRK-001", "radius 4 mm → 6 mm"}, {"assembly", "/items/ASM-100", "bracket.FCStd"},
		{"workstations", "/workstations", "4 of 5 files behind"}, {"records", "/browse", "too close to the edge"},
		{"users", "/admin", "workshop"}, {"audit", "/admin/audit", "needed for the morning's order"}, {"system", "/admin/system", "BRK-001"},
		{"account", "/account", "first start"}, {"missing", "/items/none", "There is no item"},
	} {
		for _, screen := range []struct {
			name          string
			width, height int64
		}{{"-phone", 375, 760}, {"", 1280, 860}} {
			b.do(chromedp.EmulateViewport(screen.width, screen.height))
			b.visit(page.path)
			b.sees(page.text)
			b.until("document.documentElement.scrollWidth <= innerWidth")
			b.shoot(page.name + screen.name)
		}
	}
	b.visit("/browse?tag=review")
	b.press("The hole is")
	b.press("Version 1")
	b.sees(`"state": "open"`, `"state": "fixed"`)
	b.shoot("record")

	b.until(`(document.querySelector("#theme").click(), true)`)
	b.visit("/")
	b.until(`getComputedStyle(document.body).backgroundColor === "rgb(14, 17, 22)"`)
	b.press("Force release")
	b.sees("Preserved")
	b.shoot("force-dark")
	b.visit("/account")
	b.press("Sign out")
	signIn("detailer")
	b.visit("/items/BRK-001")
	b.shoot("item-dark")
	b.press("Settle it")
	b.press("The head")
	b.shoot("conflict-dark")
	Equal(t, demo.End(syscall.SIGINT), 0)
}
