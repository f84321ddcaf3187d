// Package bench measures Interlock beside its baselines, in one run and with fsync on
// everywhere. The servers are processes of their own; the clients are in this one.
//
// It is a module of its own, so that the product does not depend on etcd.
package bench
