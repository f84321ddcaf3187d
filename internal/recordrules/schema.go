package recordrules

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/interlock-cad/interlock/internal/problem"
)

// Schema maps a field's name to what it may hold. Content may have further fields.
type Schema map[string]Field

// Field describes a value.
type Field struct {
	Kind       string `json:"kind"`
	Required   bool   `json:"required"`
	Items      *Field `json:"items"`
	Properties Schema `json:"properties"`
}

var kinds = []string{"string", "text", "number", "boolean", "date", "record-ref", "array", "object"}

// ParseSchema checks a schema, and returns it with its hash.
func ParseSchema(data []byte) (schema Schema, hash string, err error) {
	tree, err := DecodeObject("schema", data)
	if err != nil {
		return nil, "", err
	}
	if err := json.Unmarshal(data, &schema); err != nil {
		return nil, "", problem.Invalid("schema", "must map each field to {kind, required?}: %v", err)
	}
	if err := (Field{Kind: "object", Properties: schema}).wellFormed("schema"); err != nil {
		return nil, "", cmp.Or(checkSchemaKeys("schema", tree), err) // a misspelt key is the likelier cause
	}
	return schema, fmt.Sprintf("%x", sha256.Sum256(Encode(tree))), nil
}

func (f Field) wellFormed(path string) error {
	switch {
	case !slices.Contains(kinds, f.Kind):
		return problem.Invalid(path+".kind", "%.40q is not one of %s", f.Kind, strings.Join(kinds, ", "))
	case f.Kind == "array" && f.Items == nil:
		return problem.Invalid(path+".items", "is required for an array")
	case f.Kind == "array":
		return f.Items.wellFormed(path + ".items")
	case f.Kind == "object" && f.Properties == nil:
		return problem.Invalid(path+".properties", "is required for an object")
	}
	for _, name := range slices.Sorted(maps.Keys(f.Properties)) {
		if err := f.Properties[name].wellFormed(path + "." + name); err != nil {
			return err
		}
	}
	return nil
}

// Check refuses content that breaks the schema, naming the field's path.
func (s Schema) Check(content map[string]any) error { return s.check("content", content) }

func (s Schema) check(path string, object map[string]any) error {
	for _, name := range slices.Sorted(maps.Keys(s)) {
		field, value := s[name], object[name]
		if value == nil && field.Required {
			return problem.Invalid(path+"."+name, "is required")
		}
		if value != nil {
			if err := field.check(path+"."+name, value); err != nil {
				return err
			}
		}
	}
	return nil
}

func (f Field) check(path string, value any) error {
	var fits bool
	switch value := value.(type) {
	case bool:
		fits = f.Kind == "boolean"
	case json.Number:
		fits = f.Kind == "number"
	case string:
		if f.Kind == "date" {
			_, err := ParseDate(path, value)
			return err
		}
		fits = f.Kind == "string" || f.Kind == "text" || f.Kind == "record-ref" && value != ""
	case []any:
		fits = f.Kind == "array"
		for i := 0; fits && i < len(value); i++ {
			if err := f.Items.check(fmt.Sprintf("%s[%d]", path, i), value[i]); err != nil {
				return err
			}
		}
	case map[string]any:
		if f.Kind == "object" {
			return f.Properties.check(path, value)
		}
		_, isRef := AsBlobRef(value) // a string that has moved out
		fits = isRef && (f.Kind == "string" || f.Kind == "text")
	}
	if !fits {
		return problem.Invalid(path, "must be of the kind %s", f.Kind)
	}
	return nil
}

// Satisfies reports whether s has each of other's required fields, with the same kind.
func (s Schema) Satisfies(other Schema) bool {
	for name, field := range other {
		if field.Required && s[name].Kind != field.Kind {
			return false
		}
	}
	return true
}

// ParseDate reads a time with any offset, or a plain day, which begins in UTC.
func ParseDate(field, s string) (time.Time, error) {
	spelled := strings.ToUpper(s)
	if len(spelled) > 19 { // a + in a query string arrives as a space
		spelled = spelled[:19] + strings.Replace(spelled[19:], " ", "+", 1)
	}
	for _, layout := range []string{time.RFC3339, time.DateOnly, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04Z07:00"} {
		if t, err := time.Parse(layout, spelled); err == nil {
			return t.UTC(), nil
		}
	}
	return time.Time{}, problem.Invalid(field, "%.60q is not a day such as 2025-03-31, nor a time such as 2025-03-31T14:00:00+02:00", s)
}
