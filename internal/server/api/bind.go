package api

import (
	"bytes"
	"mime"
	"net/url"
	"reflect"
	"strconv"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/interlock-cad/interlock/internal/problem"
)

// binding fills one input type from requests.
type binding struct {
	params []param
	body   *reflect.StructField
}

type param struct {
	huma.Param
	index []int
}

func newBinding(schemas huma.Registry, input reflect.Type) *binding {
	b := &binding{}
	for _, f := range reflect.VisibleFields(input) {
		if f.Name == "Body" {
			b.body = &f
		}
		for _, in := range []string{"path", "query", "header"} {
			if name := f.Tag.Get(in); name != "" {
				b.params = append(b.params, param{index: f.Index, Param: huma.Param{
					Name: name, In: in, Description: f.Tag.Get("doc"),
					Required: in == "path" || f.Tag.Get("required") == "true",
					Schema:   huma.SchemaFromField(schemas, f, ""),
				}})
			}
		}
	}
	return b
}

func (b *binding) bind(c *Call) error {
	in := reflect.ValueOf(c.input).Elem()
	query, err := url.ParseQuery(c.Request().URL.RawQuery)
	if err != nil {
		return problem.Malformed("the query string cannot be read: %v", err)
	}
	for _, p := range b.params {
		values := query[p.Name]
		switch p.In {
		case "path":
			values = []string{c.pathParam(p.Name)}
		case "header":
			values = c.Request().Header.Values(p.Name)
		}
		if err := p.set(c.router.schemas(), in.FieldByIndex(p.index), values); err != nil {
			return err
		}
	}
	if b.body == nil || c.Sent(c.op.Accepts) {
		return nil
	}

	data, err := c.ReadJSON(c.Body())
	if err != nil {
		return err
	}
	body := in.FieldByIndex(b.body.Index)
	if body.Kind() == reflect.Pointer {
		body.Set(reflect.New(body.Type().Elem()))
		if body = body.Elem(); len(bytes.TrimSpace(data)) == 0 {
			return nil
		}
	}
	return c.Decode(data, body.Addr().Interface())
}

// Sent reports whether the request's body has the given media type.
func (c *Call) Sent(mediaType string) bool {
	if mediaType == "" {
		return false
	}
	sent, _, _ := mime.ParseMediaType(c.Request().Header.Get("Content-Type"))
	return sent == mediaType
}

// Accepts reports whether the caller asks for the given media type by name.
func (c *Call) Accepts(mediaType string) bool {
	return strings.Contains(c.Request().Header.Get("Accept"), mediaType)
}

// MatchesETag reports whether an If-Match header is absent, is *, or lists the given tag.
func MatchesETag(header, tag string) bool {
	for listed := range strings.SplitSeq(header, ",") {
		if listed = strings.TrimSpace(listed); listed == "*" || strings.Trim(strings.TrimPrefix(listed, "W/"), `"`) == tag {
			return true
		}
	}
	return header == ""
}

// pathParam returns a path segment unescaped. Echo routes on the raw path
// whenever there is one, as for the part number 1%2F4-20, and leaves it raw.
func (c *Call) pathParam(name string) string {
	value := c.echo.Param(name)
	if c.Request().URL.RawPath != "" {
		if plain, err := url.PathUnescape(value); err == nil {
			return plain
		}
	}
	return value
}

func (p *param) set(schemas huma.Registry, field reflect.Value, values []string) error {
	if len(values) == 0 || len(values) == 1 && values[0] == "" {
		if p.Required {
			return problem.Invalid(p.Name, "is required")
		}
		return nil
	}
	var value any = values[0]
	switch field.Kind() {
	case reflect.Int:
		n, err := strconv.ParseInt(values[0], 10, 32)
		if err != nil {
			return problem.Invalid(p.Name, "%q is not a whole number below 2^31", values[0])
		}
		value = int(n)
	case reflect.Bool:
		b, err := strconv.ParseBool(values[0])
		if err != nil {
			return problem.Invalid(p.Name, "%.80q is neither true nor false", values[0])
		}
		value = b
	case reflect.Slice:
		value = values
	}
	field.Set(reflect.ValueOf(value).Convert(field.Type()))
	if err := checkText(field, false); err != nil {
		return err.within(p.Name).problem()
	}
	return validate(schemas, p.Schema, p.Name, value)
}

// CheckPathName refuses a name that could not stand as a segment of a URL.
func CheckPathName(field, name string) error {
	switch name {
	case "":
		return problem.Invalid(field, "must not be blank")
	case ".", "..":
		return problem.Invalid(field, "cannot be %q, which a URL cannot hold", name)
	}
	return nil
}
