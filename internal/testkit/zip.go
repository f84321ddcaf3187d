package testkit

import (
	"archive/zip"
	"io"
	"strings"
	"testing"
)

// ZipEntry is one file of an archive.
type ZipEntry struct{ Name, Content string }

// Rezip unpacks an archive, lets change alter or reorder its entries, and packs those again.
func Rezip(t testing.TB, file string, change func([]ZipEntry)) string {
	t.Helper()
	var entries []ZipEntry
	for _, f := range Must(zip.NewReader(strings.NewReader(file), int64(len(file))))(t).File {
		entries = append(entries, ZipEntry{f.Name, string(Must(io.ReadAll(Must(f.Open())(t)))(t))})
	}
	change(entries)
	var out strings.Builder
	w := zip.NewWriter(&out)
	for _, e := range entries {
		Must(io.WriteString(Must(w.Create(e.Name))(t), e.Content))(t)
	}
	Check(t, w.Close())
	return out.String()
}
