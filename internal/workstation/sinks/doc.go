// Package sinks sends a workstation's saves where its destinations say.
//
// Several sinks mirror, and each one's failure is reported apart. An admin's bindings
// override the user's, kind by kind. A sink's credentials come from variables named after it.
package sinks
