// Package workspace keeps a folder of CAD files in step with a server.
//
//   - Each tracked file has a base: the hash of the server's file that it was made
//     from. A file is modified if its hash is not its base. The index of file times only serves to report.
//   - A local change is never overwritten or deleted. It is merged with what comes
//     in, or kept beside it.
//   - A file that has been pushed or pulled follows the head until its subscription
//     catches up, so that a sync never takes its author backwards.
//   - Bytes are on disk before their name, and the name before the state that speaks of it.
//   - A file that was moved by hand keeps its item, if it can be told from all others. One that
//     is only missing is fetched again; nothing but Retire deletes a file for the team.
//   - Nothing is written outside the folder, whatever a file is named.
//
// The state is in the folder's .interlock directory, with its outbox. Several
// processes may use one folder.
package workspace
