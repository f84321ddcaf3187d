package freecad_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

// edit is a dimension changed, or a feature added.
type edit struct {
	author        *person
	key, from, to string
	undone        bool
}

type person struct {
	*window
	finish  func() // the edit that they are in
	offline bool
	shown   string // all their conflicts, and what settling those left out
}

// day is some people at work on one body.
type day struct {
	*office
	t       *testing.T
	chance  *rand.Rand
	people  []*person
	edits   []*edit // by number, from 1
	corners [][2]int
	tally   map[string]int
}

func (d *day) add(p *person, e edit) {
	e.author = p
	d.edits = append(d.edits, &e)
}

func (p *person) facts() (facts map[string]string) {
	answer := p.ask("day.facts()")
	if json.Unmarshal([]byte(answer), &facts) != nil {
		p.t.Fatal(answer)
	}
	return facts
}

// calm waits until the add-on has answered what the person last did.
func (p *person) calm() {
	p.t.Helper()
	p.until("followed().tracked and not (followed().unanswered or followed().updates.when_done)", "True")
}

func (d *day) editSketch(p *person) {
	dimensions := slices.DeleteFunc(slices.Sorted(maps.Keys(p.facts())), func(key string) bool { return strings.HasPrefix(key, "feature") })
	key := dimensions[d.chance.IntN(len(dimensions))]
	if d.chance.IntN(2) == 0 { // people meet in the main sketch
		key = []string{"width", "depth"}[d.chance.IntN(2)]
	}
	p.do(`(name := day.sketch_with(%q)) and edit(name) or interlock_freecad.controller.look()`, key)
	if p.calm(); p.ask(`bool(day.in_edit()) and day.sketch_with(%q) == editing()`, key) != "True" {
		d.tally["kept out"]++
		p.do("dismiss()")
		return
	}
	number := len(d.edits)
	value := cmp.Or(map[string]float64{"width": 60, "depth": 40, "radius": 3}[key], 0.5) + float64(number)/1000 // no two are alike
	d.add(p, edit{key: key, from: p.ask(`day.set_dimension(%d, %q, %g)`, number, key, value), to: fmt.Sprintf("%.6g mm", value)})
	p.finish = func() { p.do("day.leave_sketch(%d)", number) }
}

func (d *day) addFeature(p *person) {
	number := len(d.edits)
	if len(d.corners) > 0 && d.chance.IntN(6) == 0 {
		p.do(`begin_chamfer("Body", %d, %d)`, d.corners[0][0], d.corners[0][1])
		d.corners = d.corners[1:]
	} else {
		p.do(`day.begin_pin(%d, %g, %g, %q)`, number, 23+2.5*float64(number%14), 3+2.5*float64(number/14), []string{"PartDesign_Pad", "PartDesign_Pocket"}[d.chance.IntN(2)])
	}
	d.add(p, edit{key: fmt.Sprint("feature ", number), to: "there"})
	p.finish = func() { p.do("day.finish_feature(%d, ok)", number) }
}

// settleConflicts takes the colleague's side of any that the person is shown.
func (d *day) settleConflicts(p *person) {
	if conflicts := p.ask(`followed().about.get("conflicts") or ""`); conflicts != "" {
		d.tally["conflicts"]++
		p.do(`dismiss() or followed().settle([{**c, "side": "theirs"} for c in followed().about["conflicts"] or []])`)
		p.calm()
		p.shown += conflicts + p.ask("told()")
	}
}

func (d *day) crash(p *person) {
	p.until(`followed().unsaved or followed().unanswered > 0`, "False") // what was never saved is not expected back
	d.noteCounts(p)
	p.process.End(syscall.SIGKILL)
	p.start()
	p.open(d.file())
	p.do("dismiss()")
}

func (d *day) noteCounts(p *person) {
	d.tally["changes applied in place"] += Must(strconv.Atoi(p.ask("followed().updates.applications")))(d.t)
	d.tally["reloads"] += Must(strconv.Atoi(p.ask("followed().updates.reloads")))(d.t)
}

func (d *day) step(i int) {
	p := d.people[d.chance.IntN(len(d.people))]
	steps := strings.Fields("sketch sketch sketch sketch sketch sketch feature feature feature feature undo undo undo save line line")
	step := steps[d.chance.IntN(len(steps))]
	if p.finish != nil {
		step = "finish"
	} else if d.settleConflicts(p); d.chance.IntN(30) == 0 {
		step = "crash"
	} else if p.offline && d.chance.IntN(3) == 0 {
		step = "line"
	}
	d.t.Logf("%d: %s: %s (next edit %d)", i, p.name, step, len(d.edits))
	switch d.tally[step]++; step {
	case "finish":
		p.finish()
		p.finish = nil
	case "sketch":
		d.editSketch(p)
	case "feature":
		d.addFeature(p)
	case "undo":
		d.edits[Must(strconv.Atoi(p.ask("day.undo()")))(d.t)].undone = true
	case "save":
		p.do(`Gui.runCommand("Std_Save")`)
	case "line":
		if p.offline = !p.offline; p.offline {
			p.line.cut()
		} else {
			p.line.mend()
		}
	case "crash":
		d.crash(p)
	}
}

// stands reports whether an edit is in the final part, or was changed again by someone who had seen it.
func (d *day) stands(e *edit, final map[string]string) bool {
	return final[e.key] == e.to || slices.ContainsFunc(d.edits[1:], func(later *edit) bool {
		return later.key == e.key && later.from == e.to && d.stands(later, final)
	})
}

// Three people work on one body. INTERLOCK_STEPS says for how long.
func TestAWorkingDay(t *testing.T) {
	o := newOffice(t, CurrentFreeCAD(t), "designer", "machinist", "tester")
	o.begin(t, "plate", bracketFile(t))
	d := &day{office: o, t: t, chance: rand.New(rand.NewPCG(Seed(), 2)), edits: []*edit{{}}, corners: [][2]int{{0, 0}, {60, 0}, {0, 40}, {60, 40}}, tally: map[string]int{}}
	o.first.do(`transaction(lambda: [App.ActiveDocument.removeObject(name) for name in ("Pad001", "Sketch002", "Body001")]) or App.ActiveDocument.clearUndos()`)
	o.settle()
	for _, w := range o.windows {
		d.people = append(d.people, &person{window: w})
	}
	for i := range Must(strconv.Atoi(cmp.Or(os.Getenv("INTERLOCK_STEPS"), "25")))(t) {
		d.step(i)
	}
	for _, p := range d.people {
		if p.line.mend(); p.finish != nil {
			p.finish()
		}
	}
	for _, p := range d.people {
		Eventually(t, p.name+" has shared all", func() bool {
			d.settleConflicts(p)
			return p.ask("settled()") == "True"
		})
	}
	o.settle()

	final, solid := d.people[0].facts(), Volume(t, []byte(o.Admin.File(o.part, "")), "Body")
	for _, p := range d.people {
		Equal(t, p.facts(), final)
		Equal(t, p.ask("volume(), day.invalid()"), "('"+solid+"', [])")
		d.noteCounts(p)
	}
	for number, e := range d.edits {
		switch {
		case number == 0:
		case d.stands(e, final):
			d.tally["edits that stand"]++
		case e.undone:
			d.tally["edits undone"]++
		case strings.Contains(e.author.shown, e.to) || strings.Contains(e.author.shown, e.key):
			d.tally["edits given up in a conflict"]++
		default:
			t.Errorf("edit %d is lost: %s changed %s from %q to %q, and it is %q", number, e.author.name, e.key, e.from, e.to, final[e.key])
		}
	}
	t.Log(d.tally)
}
