// Package console serves the web console: pages rendered here, kept live by the
// event stream.
//
// It is a client of the API. A browser's session is a token, and each page calls
// the routes in this process with it, so the console has no access rules of its own
// and can show nothing that curl could not. The API takes no cookies.
//
// Every page works without its script, which only refreshes regions and turns links
// into dialogs. Links are relative to a base, so a proxy may serve it under a path.
package console
