// Package checkpoints takes pushes, moves the head, and decides how long files
// are kept. It also moves, reverts, retires and purges files.
//
//   - Bytes are durable before any row refers to them. The checkpoint, head,
//     graph, lock release, cap and events are then one transaction.
//   - No transaction is open during an upload or a merge. A push is planned against
//     the head, and planned again if the head has moved when it comes to commit.
//   - A push that cannot move the head is never dropped: it is kept, pinned, as
//     its author's checkpoint, and changes nothing else. Only an old copy, which has
//     no new work in it, is turned away, and only if its sender asks for that.
//   - A recomputed file is no push: it stands for the merged head that it replaces, or is turned away.
//   - A head needs a recompute until FreeCAD has seen its merges, and while anything that they broke is broken.
//   - A move renames its files and rewrites every link to them in one transaction. A file
//     edited from before it gets the same rewriting when it is merged, so none undoes it.
//   - An import stores for each of its files what a first push would.
//   - Knowing a hash gives no access to bytes, and does not reveal who has them.
//   - A file that anything still needs (the view needed_files) is never removed, but by a purge.
package checkpoints
