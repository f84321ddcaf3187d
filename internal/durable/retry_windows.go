package durable

import (
	"errors"

	"golang.org/x/sys/windows"
)

// isBlocked reports whether an error may come from another program's having a file open.
// Replacing such a file is "access denied", which cannot be told from a lack of rights.
func isBlocked(err error) bool {
	return errors.Is(err, windows.ERROR_SHARING_VIOLATION) || errors.Is(err, windows.ERROR_LOCK_VIOLATION) || errors.Is(err, windows.ERROR_ACCESS_DENIED)
}
