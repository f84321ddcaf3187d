package api

import (
	"net/http"
	"path"
	"reflect"
	"strconv"
	"strings"

	"github.com/danielgtaylor/huma/v2"
)

const jsonType = "application/json"

// errorBody documents problem.Error.
type errorBody struct {
	Error   string `json:"error" doc:"A code that programs can rely on."`
	Message string `json:"message" doc:"The cause, and what to do."`
}

func newDocument(version string) *huma.OpenAPI {
	return &huma.OpenAPI{
		OpenAPI: "3.1.0",
		Info:    &huma.Info{Title: "Interlock", Version: version},
		Components: &huma.Components{
			Schemas:         huma.NewMapRegistry("#/components/schemas/", schemaName),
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
func (r *Router) Document() *huma.OpenAPI { return r.doc }

func (r *Router) schemas() huma.Registry { return r.doc.Components.Schemas }

// schemaOf registers a type. Its objects may have further members, so that
// either side can be newer than the other.
func (r *Router) schemaOf(t reflect.Type) *huma.Schema {
	schema := r.schemas().Schema(t, true, "")
	for _, object := range r.schemas().Map() {
		object.AdditionalProperties = true
	}
	return schema
}

func (r *Router) content(mediaType string, t reflect.Type) map[string]*huma.MediaType {
	return map[string]*huma.MediaType{mediaType: {Schema: r.schemaOf(t)}}
}

func (r *Router) describe(op *Op, method, route string, input *binding, output reflect.Type) {
	success := &huma.Response{Description: http.StatusText(op.Status)}
	switch output {
	case reflect.TypeFor[None]():
	case reflect.TypeFor[Raw]():
		success.Content = map[string]*huma.MediaType{op.Produces: {}}
		if op.Produces == EventStream {
			success.Content[EventStream].Schema = &huma.Schema{Type: huma.TypeArray, Items: r.events}
		}
	default:
		success.Content = r.content(jsonType, output)
	}
	o := &huma.Operation{
		Method:      method,
		Path:        route,
		OperationID: strings.NewReplacer(" /", "-", "/", "-", "{", "", "}", "").Replace(strings.ToLower(op.Route)),
		Summary:     op.Summary,
		RequestBody: r.describeBody(op, input),
		Responses: map[string]*huma.Response{
			strconv.Itoa(op.Status): success,
			"default":               {Description: "An error", Content: r.content(jsonType, reflect.TypeFor[errorBody]())},
		},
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
		body.Content = r.content(jsonType, input.body.Type)
		body.Required = input.body.Type.Kind() != reflect.Pointer
		streamed = &huma.Schema{Type: "object", Required: []string{"meta", "file"},
			Properties: map[string]*huma.Schema{"meta": body.Content[jsonType].Schema, "file": file}}
	}
	if op.Accepts != "" {
		body.Content[op.Accepts] = &huma.MediaType{Schema: streamed}
	}
	return body
}
