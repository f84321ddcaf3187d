// Package api turns typed Go functions into HTTP routes.
//
// A route is declared once, as an [Op] and a handler with an input and an output
// type. From that one declaration come authentication, the role check, parsing,
// validation, idempotency and the OpenAPI document, so none can drift from another.
//
// The fields of an input type are bound by their tags:
//
//	PartNumber string `path:"pn"`
//	Limit      int    `query:"limit" maximum:"1000"`
//	Body       struct{ ... } // the JSON body; a pointer if it may be absent
//
// Constraints are huma's schema tags. No string may hold a control character,
// except that one tagged text:"multiline" may hold tabs and line ends.
//
// A request's body, and the rows that it reads through package db, are charged to
// the node's budget. When memory is short, a GET's handler or a [Commit]'s change is
// run again after a wait. A list is a [Page], which ends early if its rows are large,
// or is streamed with [Call.Send].
//
// Huma supplies the schemas and the validator, but not the routing: its error
// shape is a process-wide setting, and it reads a body before anyone may decide
// to stream it.
package api
