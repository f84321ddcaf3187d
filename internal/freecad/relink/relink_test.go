package relink_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"html"
	"math/rand/v2"
	"path"
	"strings"
	"testing"

	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/relink"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

// assembly returns a document with one expression, and links to files whose documents are named d0x, d1x and so on.
func assembly(t *testing.T, expression string, files ...string) *document.Document {
	t.Helper()
	var list string
	for i, file := range files {
		list += fmt.Sprintf(`<DocMap name="d%dx" label="%s" index="%[1]d"/><XLink file="%[3]s" name="Box"/>`, i, strings.TrimSuffix(path.Base(file), ".FCStd"), file)
	}
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	Must(fmt.Fprintf(Must(w.Create("Document.xml"))(t), `<Document SchemaVersion="4"><Properties/><Objects><Object type="App::Link" name="Link"/></Objects>`+
		`<ObjectData><Object name="Link"><Properties><Property name="ExpressionEngine" type="App::PropertyExpressionEngine"><ExpressionEngine>`+
		`<XLinks>%s</XLinks><Expression path="x" expression="%s"/></ExpressionEngine></Property></Properties></Object></ObjectData></Document>`,
		list, html.EscapeString(expression)))(t)
	Check(t, w.Close())
	return read(t, &b)
}

func read(t *testing.T, b *bytes.Buffer) *document.Document {
	t.Helper()
	return Must(document.Read(bytes.NewReader(b.Bytes()), int64(b.Len())))(t)
}

func written(t *testing.T, d document.Draft) *document.Document {
	t.Helper()
	var b bytes.Buffer
	Check(t, d.Write(&b))
	return read(t, &b)
}

func TestExpressionsFollow(t *testing.T) {
	for _, row := range []struct{ to, before, after string }{
		{"cover.FCStd", "d0x#Box.x + <<lid>>#Box.y + lid#Box.z + d1x#Box.x", "cover#Box.x + <<cover>>#Box.y + <<cover>>#Box.z + d1x#Box.x"},
		{"cover.FCStd", "lid.x + Old.d0x + str(<<d0x#Box>>) + add0x#Box.x", "lid.x + Old.d0x + str(<<d0x#Box>>) + add0x#Box.x"},
		{"2 it's.FCStd", "d0x#Box.x * <<lid>>#Box.x", `_2_it_s#Box.x * <<2 it\'s>>#Box.x`},
		{"mm.FCStd", "d0x#Box.x", "mm_#Box.x"},
		{"d1x.FCStd", "d0x#Box.x + d1x#Box.x", "d1x_#Box.x + d1x#Box.x"},
		{"sub/case.FCStd", "<<lid>>#Box.x + <<case>>#Box.x", "case#Box.x + <<case>>#Box.x"},
		{"sub/lid.FCStd", "d0x#Box.x + top#Sheet.x", "d0x#Box.x + <<all>>#Sheet.x"},
	} {
		move := relink.NewMove("top.FCStd", "all.FCStd", map[string]string{"lid.FCStd": row.to})
		doc := written(t, relink.Apply(assembly(t, row.before, "lid.FCStd", "case.FCStd"), move))
		Equal(t, doc.Objects[0].Prop(document.ExpressionsProperty).Value().Child("Expression").Attr("expression"), row.after)
	}
}

func TestALinkLeadsToTheSameFileAfterAnyMove(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	place := func(name string) string {
		for range random.IntN(3) {
			name = path.Join([]string{"a", "b"}[random.IntN(2)], name)
		}
		return name
	}
	for range 300 {
		from, to, part, now := place("top.FCStd"), place("top.FCStd"), place("lid.FCStd"), place("lid.FCStd")
		link := strings.Repeat("../", strings.Count(from, "/")) + part
		move := relink.NewMove(from, to, map[string]string{part: now})
		draft := relink.Apply(assembly(t, "", link), move)
		moved := written(t, draft)
		Equal(t, path.Join(path.Dir(to), moved.Links()[0]), now)
		Equal(t, draft.Changed(), path.Join(path.Dir(to), link) != now)

		// One who has mended the link already is left alone.
		Equal(t, relink.Mend(moved, move, func(p string) bool { return p == now }).Changed(), false)
		_, edited := relink.ApplyToEdit(assembly(t, "", link), moved, move)
		Equal(t, edited.Changed(), false)
	}
}
