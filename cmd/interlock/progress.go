package main

import (
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"golang.org/x/term"
)

const (
	longTransfer = 4 << 20 // the size from which a transfer gets a progress bar
	barWidth     = 30
)

// progress returns what to tell of a transfer. It draws a bar if the transfer is
// long and a person is watching. It draws only as bytes move, so a transfer that
// breaks off leaves nothing running that would write over the error.
func (p printer) progress(name string) func(done, total int64) {
	terminal, ok := p.errOut.(*os.File)
	if !ok || !term.IsTerminal(int(terminal.Fd())) {
		return func(int64, int64) {}
	}
	var drawn time.Time
	return func(done, total int64) {
		switch {
		case total < longTransfer:
		case done >= total:
			fmt.Fprint(terminal, "\r"+strings.Repeat(" ", barWidth+48)+"\r")
		case time.Since(drawn) > 100*time.Millisecond:
			drawn = time.Now()
			fmt.Fprintf(terminal, "%-20.20s [%-*s] %8s / %-8s\r", plain(name), barWidth, strings.Repeat("=", int(barWidth*done/total)),
				humanize.IBytes(uint64(done)), humanize.IBytes(uint64(total)))
		}
	}
}
