// Package recordrules holds the rules of the record store that need no storage:
// schemas, patches, migrations, and what a query matches. The server and the SDK's
// local stores both use it, so they cannot disagree.
//
// Content is JSON decoded with [Decode], which keeps numbers as they were written.
package recordrules
