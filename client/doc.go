// Package client is the Go SDK for an Interlock server.
//
// A call that fails for a passing reason (the network, 429, 503) is tried again
// a few times. Writes carry an idempotency key, so a retry never acts twice.
// A refusal is an [*Error]. Lists are fetched page by page until complete.
package client
