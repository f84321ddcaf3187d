package api

import (
	"bytes"
	"encoding/json"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/interlock-cad/interlock/internal/problem"
)

// wholeBytes is the longest list or object that is parsed in one piece.
const wholeBytes = 32 << 10

// outliner checks valid JSON piece by piece, so that a large body is never a tree all at once.
type outliner struct {
	schemas huma.Registry
	whole   bool // leave nothing out, for a route that refuses unknown members
}

// outline returns a tree that passes schema just if data does. In it, the items of a
// long list have been validated and replaced by the shortest of them, and what the
// schema does not describe is left out. The schema may be nil.
func (o outliner) outline(schema *huma.Schema, data []byte, path func() string, depth int) (tree any, err error) {
	if o.whole || len(data) <= wholeBytes || data[0] != '[' && data[0] != '{' {
		if err := json.Unmarshal(data, &tree); err != nil {
			return nil, problem.Malformed("the body is not valid JSON: %v", err)
		}
		if f := checkTree(tree, depth); f != nil {
			return nil, f.within(path()).problem()
		}
		return tree, nil
	}
	if f := checkTree(nil, depth); f != nil {
		return nil, f.within(path()).problem()
	}
	if schema == nil {
		schema = &huma.Schema{}
	} else if schema.Ref != "" {
		schema = o.schemas.SchemaFromRef(schema.Ref)
	}
	if data[0] == '[' {
		return o.list(schema.Items, data, path, depth)
	}
	return o.object(schema, data, path, depth)
}

func (o outliner) list(items *huma.Schema, data []byte, path func() string, depth int) ([]any, error) {
	var shortest any
	n, length := 0, len(data)
	itemPath := func() string { return fmt.Sprintf("%s[%d]", path(), n) }
	for part := range parts(data) {
		item, err := o.outline(items, part, itemPath, depth+1)
		if err != nil {
			return nil, err
		}
		if items != nil && validate(o.schemas, items, "", item) != nil {
			return nil, validate(o.schemas, items, itemPath(), item)
		}
		if n++; len(part) < length {
			shortest, length = item, len(part)
		}
	}
	if items == nil {
		n = 0
	}
	return slices.Repeat([]any{shortest}, n), nil
}

func (o outliner) object(schema *huma.Schema, data []byte, path func() string, depth int) (map[string]any, error) {
	var name string
	object, isName := map[string]any{}, false
	memberPath := func() string { return strings.TrimPrefix(fmt.Sprintf("%s.%.200s", path(), name), ".") }
	for part := range parts(data) {
		if isName = !isName; isName {
			_ = json.Unmarshal(part, &name) // it is a valid string
			if f := checkTree(name, depth); f != nil {
				return nil, f.within(fmt.Sprintf("%.200q", name)).within(path()).problem()
			}
			continue
		}
		described, ok := schema.Properties[name]
		if !ok {
			described, ok = schema.AdditionalProperties.(*huma.Schema)
		}
		member, err := o.outline(described, part, memberPath, depth+1)
		if err != nil {
			return nil, err
		}
		if ok {
			object[name] = member
		}
	}
	return object, nil
}

// parts yields the items of a valid JSON list, or an object's names and values in turn.
func parts(data []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		start, depth := 1, 0
		for i := 1; i < len(data); i++ {
			switch b := data[i]; {
			case b == '"':
				for i++; data[i] != '"'; i++ {
					if data[i] == '\\' {
						i++
					}
				}
			case depth == 0 && (b == ',' || b == ':' || i == len(data)-1):
				if part := bytes.TrimSpace(data[start:i]); len(part) > 0 && !yield(part) {
					return
				}
				start = i + 1
			case b == '[', b == '{':
				depth++
			case b == ']', b == '}':
				depth--
			}
		}
	}
}
