// Package auth owns accounts, their tokens, and signing in.
//
// An account is an _entity@1 record. Its role is a column of its own, not part
// of the record's content, so that no write to a record can raise it. Tokens,
// invitations and passwords are stored only as hashes.
// At least one admin always stays enabled.
package auth
