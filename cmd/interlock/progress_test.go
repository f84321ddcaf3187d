package main

import (
	"strings"
	"testing"

	. "github.com/interlock-cad/interlock/internal/testkit"
)

func TestProgressBars(t *testing.T) {
	t.Parallel()
	var terminal strings.Builder
	visible := func() string { // the line, after each carriage return has written over it
		var line []rune
		for drawn := range strings.SplitSeq(terminal.String(), "\r") {
			over := []rune(drawn)
			line = append(over, line[min(len(over), len(line)):]...)
		}
		return strings.TrimSpace(string(line))
	}

	drawProgress(&terminal, "small")(1, longTransfer-1)
	Equal(t, terminal.String(), "")

	const size = 2 * longTransfer
	report := drawProgress(&terminal, "BRK\x1b[2J-001")
	for range 2 { // the second time is a retry
		report(size/2, size)
		Contains(t, visible(), "BRK", "50%")
		Equal(t, strings.HasSuffix(terminal.String(), "\r"), true)
		report(size, size)
		Equal(t, visible(), "")
	}
	Equal(t, strings.ContainsAny(terminal.String(), "\x1b\n"), false)
}
