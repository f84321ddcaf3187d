// Package backup copies all that a server stores to a folder and back, and checks blobs.
//
// The folder holds blobs/, laid out as on a server's disk, and one snapshot for each
// backup, named by its time. Snapshots share the blobs, so a backup copies only new ones.
// A snapshot is a zip of manifest.json and each table in the text form of COPY. It has no
// schema: a restore makes that from the migrations, so it does not depend on the version
// of Postgres, and needs no superuser.
//
// Invariants:
//   - A snapshot gets its name only when it has been read back, and each of its blobs is on disk
//     with the right hash or is reported.
//   - Only a backup that lacks nothing prunes. Snapshots go before their blobs.
//   - Only the tables and sequences that the migrations make are read or written.
//   - A restored database owns its store only if that was empty.
//   - A restore stores the blobs, and then all rows in one transaction.
//   - A restore never writes to a database that is in use.
package backup
