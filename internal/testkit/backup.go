package testkit

import (
	"github.com/interlock-cad/interlock/internal/server/db"
)

// Backup copies the node's database, and returns what takes the node back to that copy.
func (n *Node) Backup() (restore func()) {
	n.t.Helper()
	ctx, name := n.t.Context(), n.DB.Config().ConnConfig.Database
	stopped := func(work func()) {
		n.Stop()
		n.DB.Close()
		work()
		n.DB = Must(db.Open(ctx, n.Options.DatabaseURL, nil))(n.t)
		n.Resume()
	}
	stopped(func() { Check(n.t, Maintain(ctx, `CREATE DATABASE `+name+`_backup TEMPLATE `+name)) })
	return func() {
		stopped(func() {
			Check(n.t, Maintain(ctx, `DROP DATABASE `+name+` WITH (FORCE)`))
			Check(n.t, Maintain(ctx, `ALTER DATABASE `+name+`_backup RENAME TO `+name))
		})
	}
}
