package journal

import "embed"

// SQL has the current text of the package's functions, views and triggers.
//
//go:embed *.sql
var SQL embed.FS
