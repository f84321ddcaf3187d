// Package embedded runs a private Postgres cluster from the machine's binaries.
//
// The cluster listens only on a socket in a directory that nobody else may
// enter. Started by root, it runs as an unprivileged user. It stops when its
// owner dies, even by kill -9, and the next start clears up whatever is left.
package embedded
