// Package faults runs three server processes, Postgres with a synchronous standby and an
// object store under load, breaks them at random, and checks what the clients were told.
//
// INTERLOCK_FAULTS is the number of faults, and INTERLOCK_SEED chooses them. Filling a
// disk needs root, to mount one.
package faults
