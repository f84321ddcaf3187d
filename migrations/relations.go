package migrations

import (
	"regexp"
	"slices"
)

var relationChange = regexp.MustCompile(`(?m)^(CREATE|DROP|ALTER) (?:UNLOGGED )?(?:TABLE|SEQUENCE) (?:IF (?:NOT )?EXISTS )?(\w+)(?: RENAME TO (\w+))?`)

// Relations returns the names of the tables, and of the sequences that belong to no column, which
// the migrations up to a version make. Whatever else is in the schema is someone else's.
func Relations(version int64) []string {
	entries, _ := files.ReadDir(".") // embedded files cannot fail
	var names []string
	for _, entry := range entries[:min(max(version, 0), Latest())] {
		text, _ := files.ReadFile(entry.Name())
		for _, match := range relationChange.FindAllStringSubmatch(string(text), -1) {
			verb, name, renamed := match[1], match[2], match[3]
			if verb == "DROP" || renamed != "" {
				names = slices.DeleteFunc(names, func(n string) bool { return n == name })
			}
			if verb == "CREATE" {
				names = append(names, name)
			} else if renamed != "" {
				names = append(names, renamed)
			}
		}
	}
	slices.Sort(names)
	return names
}
