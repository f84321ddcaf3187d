package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

const longTransfer = 4 << 20 // the size from which a transfer gets a progress bar

// progress returns what to tell of a transfer. It draws a bar if the transfer is
// long and a person is watching.
func (p printer) progress(name string) func(done, total int64) {
	terminal, ok := p.errOut.(*os.File)
	if !ok || !term.IsTerminal(int(terminal.Fd())) {
		return func(int64, int64) {}
	}
	return drawProgress(terminal, name)
}

// drawProgress draws only as bytes move, so a transfer that breaks off leaves
// nothing running that would write over the error.
func drawProgress(terminal io.Writer, name string) func(done, total int64) {
	var bar *progressbar.ProgressBar
	var last int64
	return func(done, total int64) {
		if total < longTransfer {
			return
		}
		if bar == nil || done < last { // a retry starts again
			bar = progressbar.NewOptions64(total,
				progressbar.OptionSetWriter(&sameLine{terminal: terminal}), progressbar.OptionSetDescription(fmt.Sprintf("%-16.16s", plain(name))),
				progressbar.OptionSetWidth(15), progressbar.OptionShowBytes(true), progressbar.OptionUseIECUnits(true),
				progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
		}
		last = done
		_ = bar.Set64(min(done, total)) // a bar that cannot be drawn is no reason to stop
	}
}

// sameLine leaves the cursor at the start of the line, where a message belongs. It also
// blanks what was there before, which on Windows the bar does not do.
type sameLine struct {
	terminal io.Writer
	width    int
}

func (s *sameLine) Write(p []byte) (int, error) {
	line := strings.Trim(string(p), "\r ")
	_, err := fmt.Fprintf(s.terminal, "\r%-*s\r", s.width, line)
	s.width = utf8.RuneCountInString(line)
	return len(p), err
}
