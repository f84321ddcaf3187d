// Package dag owns each item's feature graph, and lists its links to other items.
//
// An edge runs from upstream to downstream, as from a sketch to its pad. A
// node's forward cone is the node and all that lies downstream: everything that
// editing it can change. A stored graph has no cycle and no edge to nowhere.
//
// Dirty marks compare a graph with the one sent before: a node is dirty if it was
// added or its hash changed, or it lies downstream of such a node. Nothing in an
// item's first graph is dirty.
package dag
