package api

import (
	"reflect"

	"github.com/danielgtaylor/huma/v2"
)

// EventStream is the media type of Server-Sent Events.
const EventStream = "text/event-stream"

// Event declares an event of the server's stream in the OpenAPI document. Data
// is the type that its emitter sends.
func Event[Data any](r *Router, name, summary string) {
	r.events.OneOf = append(r.events.OneOf, &huma.Schema{
		Type: huma.TypeObject, Title: name, Description: summary, Required: []string{"id", "event", "data"},
		Properties: map[string]*huma.Schema{
			"id":    {Type: huma.TypeString, Description: "What Last-Event-ID resumes after."},
			"event": {Type: huma.TypeString, Enum: []any{name}},
			"data":  r.schemaOf(reflect.TypeFor[Data]()),
		},
	})
}
