package freecad_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/dag"
	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/merge"
	"github.com/interlock-cad/interlock/internal/freecad/meter"
	"github.com/interlock-cad/interlock/internal/freecad/words"
	"github.com/interlock-cad/interlock/internal/samples"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// repeat joins n pieces. In each, # stands for its number from 1 on, and ^ for the one before.
func repeat(n int, piece string) string {
	var b strings.Builder
	for i := range n {
		b.WriteString(strings.ReplaceAll(strings.ReplaceAll(piece, "#", fmt.Sprint(i+1)), "^", fmt.Sprint(i)))
	}
	return b.String()
}

// model returns a file with an object A, and n objects O1, O2 and so on.
func model(t testing.TB, kind, properties string, n int, others string) []byte {
	return rezipped(t, samples.File("1.0", "bracket"), []byte(`<Document SchemaVersion="4" ProgramVersion="1.0R1"><Properties/><Objects>`+
		`<Object name="A" type="`+kind+`"/>`+repeat(n, `<Object name="O#" type="App::Part"/>`)+`</Objects><ObjectData>`+
		`<Object name="A"><Properties>`+properties+`</Properties></Object>`+
		repeat(n, `<Object name="O#"><Properties>`+others+`</Properties></Object>`)+`</ObjectData></Document>`))
}

func propertyXML(name, kind, value string) string {
	return `<Property name="` + name + `" type="` + kind + `" group="G">` + value + `</Property>`
}

func links(name, items string) string {
	return propertyXML(name, "App::PropertyLinkList", `<LinkList count="1">`+items+`</LinkList>`)
}

func cells(t testing.TB, items string) []byte {
	return model(t, "Spreadsheet::Sheet", propertyXML("cells", "Spreadsheet::PropertySheet", `<Cells Count="1">`+items+`</Cells>`), 0, "")
}

func expressions(items string) string {
	return propertyXML("ExpressionEngine", "App::PropertyExpressionEngine", `<ExpressionEngine count="1">`+items+`</ExpressionEngine>`)
}

// crowds make files with n of something. The digit v tells the base and the two sides apart.
var crowds = map[string]func(t testing.TB, n int, v string) []byte{
	"properties and links": func(t testing.TB, n int, v string) []byte {
		return model(t, "App::Part", repeat(n, `<Property name="p#"/>`)+links("Group", repeat(n, `<Link value="O1"/>`)+`<Link value="O`+v+`"/>`), 3, "")
	},
	"edited properties": func(t testing.TB, n int, v string) []byte {
		return model(t, "App::VarSet", repeat(n, propertyXML("p#", "App::PropertyFloat", `<Float value="#`+v+`"/>`)), 0, "")
	},
	"new members": func(t testing.TB, n int, v string) []byte {
		return model(t, "App::Part", links("Group", repeat(n/4, `<Link value="O#`+v+`"/>`)), 3*n, "")
	},
	"a long expression": func(t testing.TB, n int, v string) []byte {
		return model(t, "App::FeaturePython", expressions(`<Expression path="x" expression="`+repeat(10*n, "a+")+v+`"/>`), 0, "")
	},
	"expressions": func(t testing.TB, n int, v string) []byte {
		return model(t, "App::VarSet", repeat(n, propertyXML("p#", "App::PropertyFloat", `<Float value="1"/>`))+
			expressions(repeat(n, `<Expression path="p#" expression="p^+`+v+`"/>`)), 0, "")
	},
	"edited cells": func(t testing.TB, n int, v string) []byte {
		return cells(t, repeat(n, `<Cell address="A#" content="=B#+`+v+`"/>`))
	},
	"uses of an edited sheet": func(t testing.TB, n int, v string) []byte {
		return cells(t, repeat(n, `<Cell address="A#" content="#"/><Cell address="`+string('B'+v[0]-'0')+`#" content="=A#+`+v+`"/>`))
	},
	"new cells": func(t testing.TB, n int, v string) []byte {
		return cells(t, repeat(n, `<Cell address="`+string('A'+v[0]-'0')+`#" content="=1+`+v+`"/>`))
	},
	"renamed aliases": func(t testing.TB, n int, v string) []byte {
		return cells(t, repeat(n, `<Cell address="A#" alias="a#_`+strings.Replace(v, "3", "1", 1)+`" content="#"/>`))
	},
	"constraints": func(t testing.TB, n int, v string) []byte {
		return model(t, "Sketcher::SketchObject", propertyXML("Constraints", "Sketcher::PropertyConstraintList", `<ConstraintList count="1">`+
			repeat(n, `<Constrain Name="c#" Type="7" Value="#.`+v+`" First="^" FirstPos="0" Second="-2000" SecondPos="0" Third="-2000" ThirdPos="0"/>`)+`</ConstraintList>`)+
			propertyXML("Geometry", "Part::PropertyGeometryList", `<GeometryList count="1">`+
				repeat(n, `<Geometry type="Part::GeomLineSegment" id="#"><LineSegment StartX="0" StartY="#" EndX="#.`+v+`" EndY="#"/></Geometry>`)+`</GeometryList>`), 0, "")
	},
	"edited objects": func(t testing.TB, n int, v string) []byte {
		return model(t, "App::Part", "", n, propertyXML("x", "App::PropertyFloat", `<Float value="`+v+`"/>`)+links("Uses", `<Link value="O^"/>`))
	},
	"one entry named often": func(t testing.TB, n int, v string) []byte {
		return model(t, "App::VarSet", repeat(n, propertyXML("p#", "App::PropertyFloatList", `<FloatList file="GuiDocument.xml"/>`))+
			propertyXML("v"+v, "App::PropertyFloat", `<Float value="`+v+`"/>`), 0, "")
	},
}

// everything does what a server may do with three files.
func everything(m *meter.Meter, files [3][]byte) (kept []any, err error) {
	err = m.Run(func() error {
		var docs [3]*document.Document
		for i, file := range files {
			if docs[i], err = document.ReadWith(m, bytes.NewReader(file), int64(len(file))); err != nil {
				return err
			}
		}
		kept = append(kept, docs, dag.FromDocument(docs[1]), docs[1].Links(), docs[1].Flaws(), words.Diff(docs[0], docs[1]), change.EditsBetween(docs[0], docs[1]))
		result, err := merge.Merge(docs[0], docs[1], docs[2], always(merge.Theirs))
		if err == nil {
			kept, err = append(kept, result), result.Write(io.Discard)
		}
		return err
	})
	return kept, err
}

// cost is what some work took.
type cost struct{ reserved, live, allocated, steps int64 }

// measured does everything with three files, in so much memory. The test must not be parallel.
func measured(t testing.TB, most int64, files [3][]byte) (c cost, err error) {
	var before, after runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&before)
	m := meter.New(t.Context(), func(bytes int64) error {
		if c.reserved+bytes > most {
			return meter.LimitError("memory")
		}
		c.reserved += bytes
		return nil
	})
	kept, err := everything(m, files)
	c.steps = m.Steps()
	runtime.GC()
	runtime.ReadMemStats(&after)
	runtime.KeepAlive(kept)
	c.live, c.allocated = int64(after.HeapAlloc)-int64(before.HeapAlloc), int64(after.TotalAlloc-before.TotalAlloc)
	return c, err
}

func crowd(t testing.TB, kind string, n int) [3][]byte {
	return [3][]byte{crowds[kind](t, n, "1"), crowds[kind](t, n, "2"), crowds[kind](t, n, "3")}
}

func TestWorkIsLinearAndCounted(t *testing.T) {
	for kind := range crowds {
		t.Run(kind, func(t *testing.T) {
			small, err := measured(t, 1<<30, crowd(t, kind, 250))
			Check(t, err)
			large, err := measured(t, 1<<30, crowd(t, kind, 1000))
			Check(t, err)
			if large.steps > 6*small.steps || large.allocated > 6*small.allocated || large.live > large.reserved+1<<20 {
				t.Errorf("%+v, and for four times as much %+v", small, large)
			}
		})
	}
}

func TestWorkStopsAtALimitAndWhenItsCallerGoes(t *testing.T) {
	const most = 8 << 20
	for kind, files := range map[string][3][]byte{
		"a long expression": crowd(t, "a long expression", 20_000),
		"new cells":         crowd(t, "new cells", 10_000),
		"nested folders":    {0: samples.File("1.0", "bracket"), 1: model(t, "App::Part", links("Uses", `<Link value="O2000"/>`), 2000, links("Group", `<Link value="O^"/>`)), 2: samples.File("1.0", "wide")},
	} {
		if c, err := measured(t, most, files); !errors.As(err, new(meter.LimitError)) || c.allocated > 5*most {
			t.Errorf("%s: %v, after %+v", kind, err, c)
		}
		gone, cancel := context.WithCancel(t.Context())
		cancel()
		_, err := everything(meter.New(gone, func(int64) error { return nil }), files)
		Equal(t, errors.Is(err, context.Canceled), true)
	}
}

// FuzzCost repeats any text at any line of a model. Work that gets through must have counted the
// memory that it keeps, and what it allocates, which stands for its time, must follow from its steps.
func FuzzCost(f *testing.F) {
	file := samples.File("1.0", "fillet")
	lines := bytes.SplitAfter(entries(f, file)["Document.xml"], []byte("\n"))
	for i, text := range []string{`<a/>`, `<Property name="p#"/>`, `<Link value="Pad"/>`, `<Sub value="Edge#"/>`, `<Expression path="p#" expression="Pad.Length"/>`, `<!-- file="x#" -->`} {
		f.Add(uint16(211*i+20), uint16(3000), text)
	}
	f.Fuzz(func(t *testing.T, at, times uint16, text string) {
		start := int(at) % len(lines)
		crowded := string(bytes.Join(lines[:start], nil)) + repeat(min(int(times), 4<<20/(len(text)+1)), text) + string(bytes.Join(lines[start:], nil))
		c, _ := measured(t, 64<<20, [3][]byte{samples.File("1.0", "bracket"), rezipped(t, file, []byte(crowded)), samples.File("1.0", "two_holes")})
		if c.live > c.reserved+1<<20 || c.allocated > 4*c.reserved+4*c.steps+4<<20 {
			t.Errorf("%d bytes of XML took %+v", len(crowded), c)
		}
	})
}
