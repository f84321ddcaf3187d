package api

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"
)

// checkMembers finds a member, at any depth, that the schema does not have.
// Letter case does not count, as it does not for encoding/json.
func checkMembers(schemas huma.Registry, schema *huma.Schema, node any) *flaw {
	if schema == nil {
		return nil
	}
	if schema.Ref != "" {
		schema = schemas.SchemaFromRef(schema.Ref)
	}
	switch node := node.(type) {
	case []any:
		for i, child := range node {
			if f := checkMembers(schemas, schema.Items, child); f != nil {
				return f.within(fmt.Sprintf("[%d]", i))
			}
		}
	case map[string]any:
		known := slices.Sorted(maps.Keys(schema.Properties))
		for _, key := range slices.Sorted(maps.Keys(node)) {
			member, _ := schema.AdditionalProperties.(*huma.Schema)
			if i := slices.IndexFunc(known, func(name string) bool { return strings.EqualFold(name, key) }); i >= 0 {
				member = schema.Properties[known[i]]
			} else if len(known) > 0 {
				return &flaw{fmt.Sprintf("%.80s", key), "unknown key; the keys here are " + strings.Join(known, ", ")}
			}
			if f := checkMembers(schemas, member, node[key]); f != nil {
				return f.within(key)
			}
		}
	}
	return nil
}
