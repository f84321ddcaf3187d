//go:build !linux

package durable

func syncFileSystem(string) (done bool, err error) { return false, nil }
