package api

import (
	"bytes"
	"cmp"
	"encoding/json"
	"maps"
	"net/http"
	"path"
	"reflect"
	"strconv"
	"strings"

	"github.com/danielgtaylor/huma/v2"
)

// JSON is the media type of bodies and answers.
const JSON = "application/json"

const schemaPrefix = "#/components/schemas/"

// errorBody documents problem.Error.
type errorBody struct {
	Error   string `json:"error" doc:"A code that programs can rely on."`
	Message string `json:"message" doc:"The cause, and what to do."`
}

func newDocument(opts Options) *huma.OpenAPI {
	return &huma.OpenAPI{
		OpenAPI: "3.1.0",
		Info:    &huma.Info{Title: "Interlock", Version: opts.Version, License: &huma.License{Name: "Apache 2.0", Identifier: "Apache-2.0"}},
		Servers: []*huma.Server{{URL: cmp.Or(strings.TrimSuffix(opts.PublicURL, "/"), "/")}},
		Components: &huma.Components{
			Schemas:         huma.NewMapRegistry(schemaPrefix, schemaName),
			SecuritySchemes: map[string]*huma.SecurityScheme{"token": {Type: "http", Scheme: "bearer"}},
		},
	}
}

// schemaName qualifies a type's name with its package's, to keep it unique.
func schemaName(t reflect.Type, hint string) string {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return path.Base(t.PkgPath()) + "." + huma.DefaultSchemaNamer(t, hint)
}

// Document returns the OpenAPI description of the routes registered so far.
//
// It calls no list nullable, since no answer has null for one. The schemas that
// validate requests do, since a Go client sends an empty list that way.
func (r *Router) Document() (json.RawMessage, error) {
	doc, err := json.Marshal(r.doc)
	return bytes.ReplaceAll(doc, []byte(`"type":["array","null"]`), []byte(`"type":"array"`)), err
}

// ErrorMembers declares the fields of T as members that an error may have.
func ErrorMembers[T any](r *Router) {
	body := r.schemas().SchemaFromRef(r.schemaOf(reflect.TypeFor[errorBody]()).Ref)
	maps.Copy(body.Properties, huma.SchemaFromType(r.schemas(), reflect.TypeFor[T]()).Properties)
	r.finishObjects()
}

func (r *Router) schemas() huma.Registry { return r.doc.Components.Schemas }

// schemaOf registers a type, and those within it.
func (r *Router) schemaOf(t reflect.Type) *huma.Schema {
	schema := r.schemas().Schema(t, true, "")
	r.finishObjects()
	return schema
}

// finishObjects adjusts the objects that huma has just registered. They may have
// further members, so that either side can be newer than the other.
func (r *Router) finishObjects() {
	for name, object := range r.schemas().Map() {
		if object.AdditionalProperties != true {
			object.AdditionalProperties = true
			r.addEmbedded(object, r.schemas().TypeFromRef(schemaPrefix+name))
			r.finishObjects() // those that it may have added
			return
		}
	}
}

// addEmbedded adds the members of t's unexported embedded structs, which
// encoding/json writes and huma leaves out.
func (r *Router) addEmbedded(object *huma.Schema, t reflect.Type) {
	for field := range t.Fields() {
		if field.Anonymous && !field.IsExported() && field.Type.Kind() == reflect.Struct {
			part := huma.SchemaFromType(r.schemas(), field.Type)
			r.addEmbedded(part, field.Type)
			maps.Copy(object.Properties, part.Properties)
			object.Required = append(object.Required, part.Required...)
		}
	}
}

func (r *Router) content(t reflect.Type) map[string]*huma.MediaType {
	return map[string]*huma.MediaType{JSON: {Schema: r.schemaOf(t)}}
}

func (r *Router) describe(op *Op, method, route string, input *binding, output reflect.Type) {
	var success map[string]*huma.MediaType
	switch output {
	case reflect.TypeFor[None]():
	case reflect.TypeFor[Raw]():
		success = map[string]*huma.MediaType{op.Produces: {}}
		if op.Produces == EventStream {
			success[EventStream].Schema = &huma.Schema{Type: huma.TypeArray, Items: r.events}
		}
	default:
		success = r.content(output)
	}
	o := &huma.Operation{
		Method:      method,
		Path:        route,
		OperationID: strings.NewReplacer(" /", "-", "/", "-", "{", "", "}", "").Replace(strings.ToLower(op.Route)),
		Summary:     op.Summary,
		RequestBody: r.describeBody(op, input),
		Security:    []map[string][]string{},
		Responses: map[string]*huma.Response{
			"4XX":     {Description: "A refusal", Content: r.content(reflect.TypeFor[errorBody]())},
			"default": {Description: "An error", Content: r.content(reflect.TypeFor[errorBody]())},
		},
	}
	for _, status := range append([]int{op.Status}, op.OrStatus...) {
		o.Responses[strconv.Itoa(status)] = &huma.Response{Description: http.StatusText(status), Content: success}
	}
	for i := range input.params {
		o.Parameters = append(o.Parameters, &input.params[i].Param)
	}
	if !isRead(method) {
		o.Parameters = append(o.Parameters, &huma.Param{Name: "Idempotency-Key", In: "header", Schema: &huma.Schema{Type: "string"}})
	}
	if op.Role != Anyone {
		o.Security = []map[string][]string{{"token": {}}}
		o.Extensions = map[string]any{"x-role": op.Role}
	}
	if op.Guests {
		o.Security = append(o.Security, map[string][]string{}) // or none
	}
	r.doc.AddOperation(o)
}

func (r *Router) describeBody(op *Op, input *binding) *huma.RequestBody {
	if input.body == nil && op.Accepts == "" {
		return nil
	}
	body := &huma.RequestBody{Required: true, Content: map[string]*huma.MediaType{}}
	file := &huma.Schema{Type: "string", Format: "binary"}
	streamed := file
	if input.body != nil {
		body.Content = r.content(input.body.Type)
		body.Required = input.body.Type.Kind() != reflect.Pointer
		streamed = &huma.Schema{Type: "object", Required: []string{"meta", "file"},
			Properties: map[string]*huma.Schema{"meta": body.Content[JSON].Schema, "file": file}}
	}
	if op.Accepts != "" {
		body.Content[op.Accepts] = &huma.MediaType{Schema: streamed}
	}
	return body
}
