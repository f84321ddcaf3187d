package document

import (
	"io"
	"regexp"
)

var ownID = regexp.MustCompile(`<Property name="Uid"[^>]*>\s*<Uuid value="([^"]+)"`)

// ID returns the id that FreeCAD gave a document when it was made, or "". Edits keep it, and so do copies.
// It reads only the start of the file's XML.
func ID(r io.ReaderAt, size int64) string {
	const searched = 64 << 10
	a, err := openArchive(nil, r, size)
	if err != nil {
		return ""
	}
	xml, err := a.entries[modelEntry].Open()
	if err != nil {
		return ""
	}
	defer xml.Close()
	start, _ := io.ReadAll(io.LimitReader(xml, searched))
	if match := ownID.FindSubmatch(start); match != nil {
		return string(match[1])
	}
	return ""
}
