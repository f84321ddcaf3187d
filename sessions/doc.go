// Package sessions owns the locks on features.
//
// A session claims one object, or a whole level, of an item for a workstation. The rules
// of who gets it and who is warned are in rules.go, and nowhere else.
//
//   - A node decides the requests that arrive together from what it remembers (knowledge.go),
//     and commits them with one statement (changes.go). That checks the version of each item,
//     and of all rights. What fails the check is read again and decided again, refusals too.
//   - A change to an item's sessions also changes the version of each assembly above it. So
//     an assembly's version vouches for the sessions on all its parts, however many.
//   - What a batch cannot settle is decided alone, by the same rules, under the row locks.
//   - A session lasts while its workstation shows signs of life. Only the database's clock
//     counts, and only while some server is up.
//   - Presence, which is having an item open, has such a lease too. It keeps nobody out, and is not audited.
package sessions
