// Package sessions owns the locks on features.
//
// A session claims one object, or a whole level, of an item for a workstation.
//
//   - Hard interference is refused: two workstations never hold the same object
//     at the same level, and a claim on a whole level excludes all others there.
//   - Soft interference is granted with a warning: the two cones overlap, or
//     one is unknown and the levels are the same, or one item uses the other.
//   - Every decision is made under the item's row lock, so of two racing
//     sessions the later always sees the earlier.
//   - A session lasts while its workstation shows signs of life. Only the
//     database's clock counts, and only while some server is up.
//
// The rules run in Postgres (the function collide and the view conflicts), so
// that taking or releasing a lock is one round trip, authentication included.
// The tests hold them to a model written in Go.
package sessions
