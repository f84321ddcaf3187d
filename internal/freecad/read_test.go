package freecad_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"testing"

	"github.com/interlock-cad/interlock/dag"
	"github.com/interlock-cad/interlock/internal/freecad/change"
	"github.com/interlock-cad/interlock/internal/freecad/document"
	"github.com/interlock-cad/interlock/internal/freecad/graph"
	"github.com/interlock-cad/interlock/internal/freecad/merge"
	"github.com/interlock-cad/interlock/internal/freecad/words"
	"github.com/interlock-cad/interlock/internal/samples"
	. "github.com/interlock-cad/interlock/internal/testkit"
)

func zipOf(t testing.TB, headers ...*zip.FileHeader) []byte {
	t.Helper()
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, h := range headers {
		Must(w.CreateRaw(h))(t)
	}
	Check(t, w.Close())
	return out.Bytes()
}

func TestUnreadableFilesNameTheCause(t *testing.T) {
	good := samples.File("0.20", "bracket")
	flipped := slices.Clone(good)
	flipped[900] ^= 0xFF
	crowd := []*zip.FileHeader{{Name: "Document.xml"}}
	for i := range 200_000 {
		crowd = append(crowd, &zip.FileHeader{Name: strconv.Itoa(i)})
	}
	for _, c := range []struct {
		cause   string
		file    []byte
		foreign bool
	}{
		{"not a zip", nil, true},
		{"not a zip", []byte("ISO-10303-21;"), true},
		{"no Document.xml", zipOf(t, &zip.FileHeader{Name: "word/document.xml"}), true},
		{"cut short", good[:len(good)/2], false},
		{"damaged", flipped, false},
		{"more than 200000 entries", zipOf(t, crowd...), false},
		{"more than 16 GiB", zipOf(t, crowd[0], &zip.FileHeader{Name: "x", UncompressedSize64: 17 << 30}), false},
		{"more than 256 MiB", zipOf(t, &zip.FileHeader{Name: "Document.xml", UncompressedSize64: 1 << 30}), false},
		{"two entries named", zipOf(t, &zip.FileHeader{Name: "Document.xml"}, &zip.FileHeader{Name: "Document.xml"}), false},
		{`schema version is "5"`, altered(t, good, `SchemaVersion="4"`, `SchemaVersion="5"`), false},
		{"more than 64 deep", rezipped(t, good, bytes.Repeat([]byte("<a>"), 1e6)), false},
		{"more than 5000000 elements", rezipped(t, good, bytes.Repeat([]byte("<a/>"), 5_000_001)), false},
		{"DTD", altered(t, good, "<Document ", `<!DOCTYPE d [<!ENTITY e "x">]><Document `), false},
		{"<Objects> is not closed", altered(t, good, "</Objects>", "</Object>"), false},
		{"repeated", altered(t, good, `name="Pad001"`, `name="Pad"`), false},
	} {
		_, err := document.Read(bytes.NewReader(c.file), int64(len(c.file)))
		Contains(t, fmt.Sprint(err), c.cause)
		Equal(t, errors.Is(err, document.ErrForeign), c.foreign)
	}
}

// Up to 0.18 a file has no list of dependencies and no ids.
func TestAFileWithoutDependencyLists(t *testing.T) {
	file := samples.File("0.20", "bracket")
	newer := regexp.MustCompile(`(?s)<ObjectDeps .*</ObjectDeps>|<ObjectDeps [^>]*/>| Dependencies="1"| id="\d+"| status="\d+"`)
	old := read(t, rezipped(t, file, newer.ReplaceAll(entries(t, file)["Document.xml"], nil)))
	Equal(t, graph.Of(old).Edges, graph.Of(read(t, file)).Edges)
}

// exercise does all that the server may do with a file that it has been able to read.
func exercise(t *testing.T, file []byte, base, other *document.Document) {
	t.Helper()
	doc, err := document.Read(bytes.NewReader(file), int64(len(file)))
	if err != nil {
		return
	}
	Check(t, dag.FromDocument(doc).Check(""))
	doc.Links()
	words.Outline(doc)
	Equal(t, words.Diff(doc, doc), nil)
	words.Diff(base, doc)
	change.EditsBetween(doc, base)
	for _, three := range [][3]*document.Document{{base, doc, other}, {base, other, doc}, {doc, base, other}} {
		for _, side := range []merge.Side{merge.Ours, merge.Theirs} {
			result, err := merge.Merge(three[0], three[1], three[2], always(side))
			var out bytes.Buffer
			if err == nil && result.Write(&out) == nil {
				read(t, out.Bytes())
			}
		}
	}
}

func FuzzArchive(f *testing.F) {
	base, other := sample(f, "0.20", "bracket"), sample(f, "0.20", "fillet")
	f.Add(samples.File("0.20", "assembly"))
	f.Fuzz(func(t *testing.T, file []byte) { exercise(t, file, base, other) })
}

// FuzzModel splices text into Document.xml, behind the zip's checksums.
func FuzzModel(f *testing.F) {
	file := samples.File("1.0", "fillet")
	base, other, model := sample(f, "1.0", "bracket"), sample(f, "1.0", "two_holes"), entries(f, file)["Document.xml"]
	lines := bytes.SplitAfter(model, []byte("\n"))
	for i, text := range []string{"", `<Link value="Pad"/>`, `<Expression path="Length" expression="&lt;&lt;Pad&gt;&gt;.Length[0]"/>`, `<Cell address="A1" content="=x#y.z"/>`} {
		f.Add(uint16(300*i), uint8(i), uint16(7*i), text)
	}
	f.Fuzz(func(t *testing.T, at uint16, cut uint8, copied uint16, text string) {
		start := int(at) % len(lines)
		var insert []byte
		if copied%2 == 1 {
			insert = lines[int(copied/2)%len(lines)]
		}
		spliced := slices.Concat(bytes.Join(lines[:start], nil), insert, []byte(text), bytes.Join(lines[min(start+int(cut%8), len(lines)):], nil))
		exercise(t, rezipped(t, file, spliced), base, other)
	})
}
