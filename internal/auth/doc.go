// Package auth owns accounts and their tokens.
//
// An account is an _entity@1 record. Its role is a column of its own, not part
// of the record's content, so that no write to a record can raise it. Tokens are
// random and stored only as hashes. At least one admin always stays enabled.
package auth
