package document

import (
	"archive/zip"
	"fmt"
	"iter"
	"path"
	"slices"
	"strings"
)

// named yields the entries that an XML entry names, in order.
func named(root *Element) iter.Seq[string] {
	return func(yield func(string) bool) {
		// Searching the source is many times quicker than walking the tree.
		for rest := root.Source(); ; {
			before, after, found := strings.Cut(rest, ` file="`)
			if !found {
				return
			}
			root.meter.Step(100)
			var name string
			name, rest, _ = strings.Cut(after, `"`)
			if name != "" && !strings.HasSuffix(before, "<XLink") && !yield(Unescape(name)) {
				return
			}
		}
	}
}

// Extras returns the entries that FreeCAD does not read, such as a note that someone
// zipped in. What archivers and file managers add by themselves is left out.
func (d *Document) Extras() (entries []*zip.File) {
	read := map[string]bool{modelEntry: true, viewEntry: true, thumbnailEntry: true}
	for _, root := range []*Element{d.root, d.ViewRoot} {
		for name := range named(root) {
			if d.Archive.entries[name] != nil {
				read[name] = true
			}
		}
	}
	for _, f := range d.Archive.zip.File {
		if !read[f.Name] && !isLitter(f.Name) {
			entries = append(entries, f)
		}
	}
	return entries
}

func isLitter(name string) bool {
	base := strings.ToLower(path.Base(name))
	return strings.HasSuffix(name, "/") || strings.HasPrefix(name, "__MACOSX/") || strings.HasPrefix(base, "._") ||
		slices.Contains([]string{".ds_store", "thumbs.db", "desktop.ini", ".directory"}, base)
}

// Mentions reports whether d has an entry's name as the value of an attribute, so
// that a property of an unknown kind may read the entry.
func (d *Document) Mentions(entry string) bool {
	d.Meter().Step((len(d.root.Source()) + len(d.ViewRoot.Source())) / 4)
	quoted := `="` + escaper.Replace(entry) + `"`
	return strings.Contains(d.root.Source(), quoted) || strings.Contains(d.ViewRoot.Source(), quoted)
}

// Flaws says why FreeCAD could not load the file whole, as happens when another
// program has zipped it again. Interlock reads it whole all the same.
func (d *Document) Flaws() (flaws []string) {
	files := d.Archive.zip.File
	offsets := make(map[string]int, len(files))
	for i, f := range files {
		offsets[f.Name] = i
	}
	if first := files[0].Name; first != modelEntry {
		flaws = append(flaws, fmt.Sprintf("it was zipped again with %.80q first, and FreeCAD needs %s first", first, modelEntry))
	}
	var missing, misplaced entryCount
	var last int
	expect := func(name string) {
		switch i, has := offsets[name]; {
		case !has:
			missing.add(name)
		case i < last && files[i].UncompressedSize64 > 0:
			misplaced.add(name)
		default:
			last = max(last, i)
		}
	}
	for name := range named(d.root) {
		expect(name)
	}
	if d.ViewRoot != nil {
		expect(viewEntry)
		for name := range named(d.ViewRoot) {
			expect(name)
		}
	}
	const sizesFollow = 1 << 3 // they stand after the entry's data, where FreeCAD's reader does not look
	if i := slices.IndexFunc(files[:last], func(f *zip.File) bool { return f.Flags&sizesFollow != 0 }); i >= 0 {
		flaws = append(flaws, fmt.Sprintf("it was zipped again as a stream, with no size before %.80q, and FreeCAD reads no further", files[i].Name))
	}
	if missing.count > 0 {
		flaws = append(flaws, fmt.Sprintf("it lacks %s, which FreeCAD will load as empty", missing))
	}
	if misplaced.count > 0 {
		flaws = append(flaws, fmt.Sprintf("it was zipped again in another order, so FreeCAD will skip %s without a word", misplaced))
	}
	return flaws
}

// entryCount counts entries, and remembers the first.
type entryCount struct {
	count int
	first string
}

func (c *entryCount) add(name string) {
	if c.count++; c.count == 1 {
		c.first = name
	}
}

func (c entryCount) String() string {
	if c.count == 1 {
		return fmt.Sprintf("the entry %.80q", c.first)
	}
	return fmt.Sprintf("%d entries, such as %.80q", c.count, c.first)
}
