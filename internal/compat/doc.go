// Package compat has no code. Its tests hold today's tree to each commit in
// releases.txt, which they take from the repository's history and build:
//
//   - the exported Go API of every package outside internal/ and cmd/ has no incompatible change (apidiff);
//   - the OpenAPI document has no breaking change (oasdiff), and passes Redocly's linter;
//   - the release's commands, and its agent for add-ons, work against today's server.
//
// The versions of those programs are pinned in scripts/compat.
package compat
