//go:build !windows

package durable

func isBlocked(error) bool { return false }
