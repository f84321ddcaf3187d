package checkpoints_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/interlock-cad/interlock/client"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// A thin plate is sound, and so is a large fillet. Together they are not.
const breaking = `
def rounded(doc):
    bracket(doc)
    doc.recompute()
    add_fillet(doc.Body, at(doc.Body.Tip.Shape, "Edge", 60, 20, 8), 1).Label = "Rim"

def value(name, prop, to):
    return lambda doc: setattr(doc.getObject(name), prop, to)

def pin(radius):
    return lambda doc: set_mm(doc.Sketch002, "radius", radius)

def spoil_pin(doc):
    add_fillet(doc.Body001, "Edge2", 50)

def add_sheet(doc):
    doc.addObject("Spreadsheet::Sheet", "Sheet").set("A1", "5")

def add_page(doc):
    doc.addObject("TechDraw::DrawPage", "Page")

def add_folder(doc):
    doc.addObject("App::DocumentObjectGroup", "Folder")

def boss_at(x):
    return lambda doc: pad(doc.Body, draw_hole(sketch_at(doc.Body, x, 32, 8), x, 32, 3), x / 2)

thin, large = value("Pad", "Length", 3), value("Fillet", "Radius", 6)
`

// designs are files that FreeCAD has saved, by name.
type designs struct {
	*Shell
	t *testing.T
}

// make saves some edits of a design under a name, and returns how many objects are then invalid.
func (d designs) make(jobs ...[3]string) (invalid []float64) {
	d.t.Helper()
	var calls []string
	for _, job := range jobs {
		calls = append(calls, fmt.Sprintf(`edit(%[2]q, *[%[3]s], save_as=%[1]q)`, job[0], job[1], job[2]))
	}
	calls[0] = breaking + calls[0]
	for _, sizes := range inFreeCAD(d.t, d.Shell, calls...) {
		invalid = append(invalid, sizes[0])
	}
	return invalid
}

func (d designs) file(name string) string { return d.Read(name + ".FCStd") }

func (d designs) push(u *User, name, base string) Reply {
	return u.Push(part, d.file(name), `{"base_hash": %q}`, Hash(d.file(base)))
}

// start starts a server whose item is the design "base", as revision 2.
func (d designs) start(t *testing.T) (n *Node, first, second *User) {
	n, first, second = setUp(t)
	n.Admin.Revise(part, d.file("base"), "released")
	return n, first, second
}

func breakages(t *testing.T, u *User) []client.Breakage {
	t.Helper()
	return Must(u.Item(t.Context(), part))(t).Broken
}

func TestBreakagesAndWholeLocks(t *testing.T) {
	d := designs{NewShell(t), t}
	Equal(t, d.make(
		[3]string{"base", "", "rounded"}, [3]string{"thin", "base", "thin"}, [3]string{"large", "base", "large"},
		[3]string{"pin", "base", "pin(4)"}, [3]string{"thin_pin", "thin", "pin(4)"}, [3]string{"spoilt", "base", "spoil_pin"},
		[3]string{"boss", "base", "third"}, [3]string{"sketch", "base", `lambda doc: new_sketch(doc.Body, "Sketch")`},
		[3]string{"sheet", "base", "add_sheet"}, [3]string{"page", "base", "add_page"}, [3]string{"folder", "base", "add_folder"},
		[3]string{"thin_boss", "base", "boss_at(28), thin"}, [3]string{"large_boss", "base", "boss_at(40), large"},
	), []float64{0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0})

	// The same merge always gives the same bytes, so one server makes them for all that follow.
	_, first, second := d.start(t)
	merges := map[string][][2]string{
		"both":      {{"thin", "base"}, {"large", "base"}},
		"three":     {{"thin", "base"}, {"thin_pin", "thin"}, {"large", "base"}},
		"chain":     {{"thin", "base"}, {"large", "base"}, {"pin", "base"}},
		"namesakes": {{"thin_boss", "base"}, {"large_boss", "base"}},
		"as_ours":   {{"thin", "base"}, {"spoilt", "base"}},
		"as_theirs": {{"spoilt", "base"}, {"thin", "base"}},
	}
	for name, pushes := range merges {
		first.Push(part, d.file("base"), `{}`).Is(200)
		for _, p := range pushes {
			d.push(second, p[0], p[1]).Is(200)
		}
		d.Write(name+".FCStd", second.File(part, ""))
	}
	Equal(t, d.make(
		[3]string{"both_r", "both", ""}, [3]string{"three_r", "three", ""}, [3]string{"chain_r", "chain", ""},
		[3]string{"as_ours_r", "as_ours", ""}, [3]string{"as_theirs_r", "as_theirs", ""},
		[3]string{"both_pin", "both", "pin(5)"}, [3]string{"thinner", "both_r", `value("Pad", "Length", 2)`},
		[3]string{"mended", "both_pin", `value("Fillet", "Radius", 2)`}, [3]string{"namesakes_r", "namesakes", ""},
	), []float64{1, 1, 1, 1, 1, 1, 1, 0, 1})
	merge := func(name string, by ...*User) {
		for i, p := range merges[name] {
			d.push(by[i], p[0], p[1]).Is(200)
		}
	}
	recompute := func(u *User, name string) Reply { return offer(u, d.file(name+"_r"), Hash(d.file(name))).Is(200) }
	const thinned, enlarged, widerPin = "Pad: Length 8 mm → 3 mm", "Rim: Radius 1 mm → 6 mm", "Sketch002: radius 3 mm → 5 mm"

	t.Run("WhatWasBrokenBeforeHoldsNothingUp", func(t *testing.T) {
		_, first, second := d.start(t)
		for _, name := range []string{"as_ours", "as_theirs"} {
			first.Push(part, d.file("base"), `{}`).Is(200)
			merge(name, first, second)
			first.Do("GET " + path).Has(`{"head": {"needs_recompute": true}}`)
			recompute(first, name).Has(`{"needs_recompute": false}`)
			Equal(t, len(breakages(t, first)), 0)
		}
	})

	t.Run("BothAuthorsAreToldUntilItIsSound", func(t *testing.T) {
		n, first, second := d.start(t)
		merge("both", first, second)
		authors := []*Listener{first.ListenTo(client.Listen{}), second.ListenTo(client.Listen{})}
		third := n.Editor("third")
		d.push(third, "both_pin", "both").Has(`{"needs_recompute": true}`) // an edit shows it as a recomputed file does
		const breakage = `{"features": [{"name": "Fillet", "label": "Rim"}], "users": ["first", "second"]}`
		first.Do("GET " + path).Has(`{"broken": [` + breakage + `]}`)
		id := breakages(t, first)[0].ID
		third.Do("POST "+path+"/breakages/"+id+"/take-back").Fails(403, "forbidden")
		_, said := third.Shell().Exits(0, "log", part)
		Contains(t, said, "broke Rim", "first or second")

		d.push(third, "mended", "both_pin").Has(`{"needs_recompute": false}`)
		for _, events := range authors {
			events.Expect("item.broken", `{"breakage": `+breakage+`}`)
			events.Expect("item.mended", `{"breakage_id": %q}`, id)
		}
		Equal(t, len(breakages(t, first)), 0)
		first.Do("POST "+path+"/breakages/"+id+"/take-back").Fails(404, "not_found")
	})

	for i, left := range []string{enlarged, thinned} {
		t.Run("EachCanTakeTheirSideBack", func(t *testing.T) {
			n, first, second := d.start(t)
			merge("both", first, second)
			d.push(n.Editor("third"), "both_pin", "both").Is(200)
			author, id := []*User{first, second}[i], breakages(t, first)[0].ID
			n.SQL(`DELETE FROM checkpoints; DELETE FROM last_pushes; UPDATE item_files SET keep_until = now() - interval '1 day'`)
			n.SQL(`DELETE FROM item_files f WHERE NOT EXISTS (SELECT FROM needed_files n WHERE n.hash = f.hash)`)

			Contains(t, author.Shell().Run("take-back", part), "Took your side back")
			Equal(t, sorted(edits(t, first)), []string{left, widerPin})
			Equal(t, breakages(t, first)[0].TakenBackBy, []string{author.Name})
			author.Do("POST "+path+"/breakages/"+id+"/take-back").Fails(409, "already_done")
			Contains(t, string(n.Admin.Do("GET /api/audit?action=item.taken_back").Body), id)

			own := designs{NewShell(t), t}
			own.Write("back.FCStd", first.File(part, ""))
			Equal(t, own.make([3]string{"back_r", "back", ""}), []float64{0})
			offer(first, own.file("back_r"), Hash(own.file("back"))).Has(`{"needs_recompute": false}`)
			Equal(t, n.Count("merges"), 0)
		})
	}

	t.Run("OnlyOnesOwnWorkIsTakenBack", func(t *testing.T) {
		n, first, second := d.start(t)
		merge("three", first, n.Editor("third"), second)
		recompute(second, "three").Has(`{"needs_recompute": true}`)
		Equal(t, breakages(t, first)[0].Users, []string{"first", "second", "third"})
		Must(first.TakeBack(t.Context(), part, breakages(t, first)[0].ID))(t)
		Equal(t, sorted(edits(t, first)), []string{enlarged, pinned})
	})

	for i, left := range []string{"large_boss", "thin_boss"} {
		t.Run("OfTwoFeaturesWithOneNameTheOthersStays", func(t *testing.T) {
			_, first, second := d.start(t)
			merge("namesakes", first, second)
			recompute(first, "namesakes")
			Must([]*User{first, second}[i].TakeBack(t.Context(), part, breakages(t, first)[0].ID))(t)
			own := NewShell(t)
			own.Write("back.FCStd", first.File(part, ""))
			own.Write("left.FCStd", d.file(left))
			sizes := inFreeCAD(t, own, `edit("back")`, `edit("left")`)
			Equal(t, cmp.Diff(sizes[1], sizes[0], cmpopts.EquateApprox(1e-6, 1e-5)), "")
		})
	}

	t.Run("ALaterMergeIsNotBlamed", func(t *testing.T) {
		n, first, second := d.start(t)
		merge("chain", first, second, n.Editor("third"))
		recompute(second, "chain")
		Equal(t, breakages(t, first)[0].Users, []string{"first", "second"})
		n.Admin.Do("POST " + path + "/purge").Is(204)
	})

	t.Run("LaterWorkAndLocksRefuseIt", func(t *testing.T) {
		_, first, second := d.start(t)
		merge("both", first, second)
		recompute(second, "both")
		route := "POST " + path + "/breakages/" + breakages(t, first)[0].ID + "/take-back"
		session := first.Hold(part, "partdesign", "Fillet")
		second.Do(route).Fails(409, "locked_by_other", "first")
		Check(t, first.Unlock(t.Context(), part, session))
		d.push(second, "thinner", "both_r").Has(`{"needs_recompute": true}`)
		first.Do(route).Fails(409, "merge_conflict", "later work at Pad")
		Equal(t, Hash(first.File(part, "")), Hash(d.file("thinner")))
	})

	t.Run("ALockedBodyKeepsEveryEditOfItOut", func(t *testing.T) {
		_, first, second := d.start(t)
		first.Hold(part, "partdesign", "Body")
		for _, name := range []string{"thin", "large", "boss", "sketch"} {
			d.push(second, name, "base").Fails(409, "locked_by_other", "first")
		}
		d.push(second, "pin", "base").Is(200)
		d.push(second, "sheet", "base").Is(200)
		d.push(second, "boss", "base").Fails(409, "locked_by_other", "first") // merged, too
		d.push(first, "boss", "base").Is(200)
	})

	t.Run("ALockedFileKeepsEveryEditOut", func(t *testing.T) {
		_, first, second := d.start(t)
		for _, level := range []string{"sketch", "partdesign", "assembly"} {
			first.Hold(part, level, "")
		}
		for _, name := range []string{"thin", "pin", "boss", "sketch", "sheet", "page", "folder"} {
			d.push(second, name, "base").Fails(409, "locked_by_other", "first")
		}
		second.Acquire(part, "assembly", "Sheet").Is(409)
		d.push(first, "sheet", "base").Is(200)
		d.push(second, "base", "sheet").Fails(409, "locked_by_other", "Sheet")
	})
}

func sorted(texts []string) []string { return slices.Sorted(slices.Values(texts)) }
