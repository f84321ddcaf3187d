package api

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/text"
)

// maxNesting leaves room for a body's own levels around the 32 of a value in it.
const maxNesting = 36

// Decode parses and validates the JSON object in data into the route's body.
// Unknown members are ignored, so that a client may send back what it was given,
// unless the route is [Op.Strict].
func (c *Call) Decode(data []byte, body any) error {
	if !json.Valid(data) {
		err := json.Unmarshal(data, &struct{}{})
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			return problem.Malformed("the body is not valid JSON: %v, at byte %d", err, syntax.Offset)
		}
		return problem.Malformed("the body is not valid JSON: %v", err)
	}
	data = bytes.TrimSpace(data)
	if raw, ok := body.(*json.RawMessage); ok { // any value, which the handler checks
		*raw = data
		return nil
	}
	if data[0] != '{' {
		return problem.Malformed("the body must be a JSON object")
	}
	schemas := c.router.schemas()
	schema := schemas.Schema(reflect.TypeOf(body), true, "")
	tree, err := outliner{schemas, c.op.Strict}.outline(schema, data, func() string { return "" }, 0)
	if err != nil {
		return err
	}
	if c.op.Strict {
		if err := checkMembers(schemas, schema, tree); err != nil {
			return err.problem()
		}
	}
	if err := validate(schemas, schema, "", tree); err != nil {
		return err
	}
	if err := json.Unmarshal(data, body); err != nil {
		if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			return problem.Invalid(wrong.Field, "cannot be the %s", wrong.Value)
		}
		return problem.Malformed("the body cannot be read: %v", err)
	}
	if err := checkText(reflect.ValueOf(body), false); err != nil {
		return err.problem()
	}
	return nil
}

func validate(schemas huma.Registry, schema *huma.Schema, name string, value any) error {
	var result huma.ValidateResult
	huma.Validate(schemas, schema, huma.NewPathBuffer([]byte(name), len(name)), huma.ModeWriteToServer, value, &result)
	if len(result.Errors) == 0 {
		return nil
	}
	detail, ok := errors.AsType[*huma.ErrorDetail](result.Errors[0])
	if !ok {
		return result.Errors[0]
	}
	var missing string
	if n, _ := fmt.Sscanf(detail.Message, "expected required property %s to be present", &missing); n == 1 {
		return problem.Invalid(strings.TrimPrefix(detail.Location+"."+missing, "."), "is required")
	}
	if s, ok := detail.Value.(string); ok {
		return problem.Invalid(detail.Location, "%s, got %.80q", detail.Message, s)
	}
	return problem.Invalid(detail.Location, "%s", detail.Message)
}

// flaw is a fault somewhere in a value. Its path is built on the way out, so
// that a sound value costs no allocation.
type flaw struct{ path, reason string }

func (f *flaw) within(step string) *flaw {
	if step != "" && f.path != "" && f.path[0] != '[' {
		step += "."
	}
	f.path = step + f.path
	return f
}

func (f *flaw) problem() error { return problem.Invalid(f.path, "%s", f.reason) }

// checkTree finds what no JSON may hold, free-form members included.
func checkTree(node any, depth int) *flaw {
	if depth > maxNesting {
		return &flaw{reason: fmt.Sprintf("is nested more than %d deep", maxNesting)}
	}
	switch node := node.(type) {
	case string:
		if strings.ContainsRune(node, 0) {
			return &flaw{reason: "contains the control character U+0000 (NUL)"}
		}
	case []any:
		for i, child := range node {
			if f := checkTree(child, depth+1); f != nil {
				return f.within(fmt.Sprintf("[%d]", i))
			}
		}
	case map[string]any:
		for key, child := range node {
			if f := checkTree(key, depth); f != nil {
				return f.within(fmt.Sprintf("%q", key))
			}
			if f := checkTree(child, depth+1); f != nil {
				return f.within(key)
			}
		}
	}
	return nil
}

// checkText finds control characters in the strings of a bound value.
func checkText(v reflect.Value, multiline bool) *flaw {
	switch v.Kind() {
	case reflect.String:
		if err := text.Check(v.String(), multiline); err != nil {
			return &flaw{reason: err.Error()}
		}
	case reflect.Pointer:
		return checkText(v.Elem(), multiline)
	case reflect.Slice:
		if v.Type().Elem().Kind() == reflect.Uint8 {
			return nil
		}
		for i := range v.Len() {
			if f := checkText(v.Index(i), multiline); f != nil {
				return f.within(fmt.Sprintf("[%d]", i))
			}
		}
	case reflect.Map:
		for key, value := range v.Seq2() {
			if f := cmp.Or(checkText(key, false), checkText(value, multiline)); f != nil {
				return f.within(key.String())
			}
		}
	case reflect.Struct:
		if v.Type() == reflect.TypeFor[time.Time]() {
			return nil
		}
		for field, value := range v.Fields() {
			if f := checkText(value, field.Tag.Get("text") == "multiline"); f != nil {
				if field.Anonymous {
					return f
				}
				name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
				return f.within(name)
			}
		}
	}
	return nil
}
