package recordrules

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/interlock-cad/interlock/internal/problem"
)

// CheckKeys refuses a schema with a key that would have no effect, such as a misspelt one.
// It is for a new schema: a stored one may have such keys, and its hash covers them.
func (t Type) CheckKeys() error {
	schema, _ := Decode(t.Schema)
	return checkSchemaKeys("schema", schema)
}

// IsCopy reports whether t, as it was sent, is a type as some store returned it.
func (t Type) IsCopy() bool {
	_, hash, _ := ParseSchema(t.Schema)
	return !t.CreatedAt.IsZero() && t.SchemaHash == hash
}

func checkSchemaKeys(path string, schema any) error {
	fields, _ := schema.(map[string]any)
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		if err := checkFieldKeys(path+"."+name, fields[name]); err != nil {
			return err
		}
	}
	return nil
}

func checkFieldKeys(path string, value any) error {
	field, _ := value.(map[string]any)
	for _, key := range slices.Sorted(maps.Keys(field)) {
		var err error
		at, kind := fmt.Sprintf("%s.%.80s", path, key), field["kind"]
		switch name := strings.ToLower(key); { // letter case does not count for encoding/json
		case name == "kind", name == "required", name == "title", name == "description", strings.HasPrefix(name, "x-"):
		case name != "items" && name != "properties":
			err = problem.Invalid(at, "unknown key; a field has kind, required, items or properties, and for notes title, description and x-…")
		case field[key] == nil:
		case name == "items" && (kind == nil || kind == "array"):
			err = checkFieldKeys(at, field[key])
		case name == "properties" && (kind == nil || kind == "object"):
			err = checkSchemaKeys(at, field[key])
		default:
			err = problem.Invalid(at, "has no effect on a field of the kind %.40v; an array has items, and an object properties", kind)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
