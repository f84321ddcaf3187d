package testkit

import (
	"archive/zip"
	"fmt"
	"html"
	"strings"
	"testing"
)

// Assembly returns a bare FreeCAD file that links to the files at the given paths.
func Assembly(t testing.TB, paths ...string) string {
	t.Helper()
	var objects, data, file strings.Builder
	for i, path := range paths {
		fmt.Fprintf(&objects, `<Object type="App::Link" name="Link%d"/>`, i)
		fmt.Fprintf(&data, `<Object name="Link%d"><Properties Count="1"><Property name="LinkedObject" type="App::PropertyXLink">`+
			`<XLink file="%s" name="Body"/></Property></Properties></Object>`, i, html.EscapeString(path))
	}
	archive := zip.NewWriter(&file)
	Must(fmt.Fprintf(Must(archive.Create("Document.xml"))(t), `<Document SchemaVersion="4" ProgramVersion="1.0"><Properties Count="0"/>`+
		`<Objects Count="%d">%s</Objects><ObjectData Count="%[1]d">%[3]s</ObjectData></Document>`, len(paths), &objects, &data))(t)
	Check(t, archive.Close())
	return file.String()
}
