// Package destinations decides where a workstation's saves go.
//
// Settings bind each kind of data to one or more sinks: the server, a folder, an S3
// bucket or an HTTP endpoint. Several sinks mirror, and each one's failure is
// reported apart. An admin's bindings override the user's, kind by kind.
//
// Settings hold no secrets, since an admin's are served to everyone. A sink's
// credentials come from variables named after it.
package destinations
