package main

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
)

// printer writes results for people or, with --json, for scripts.
type printer struct {
	out, errOut io.Writer
	json        bool
}

func newPrinter(cmd *cobra.Command) printer {
	asJSON, _ := cmd.Flags().GetBool("json")
	return printer{cmd.OutOrStdout(), cmd.ErrOrStderr(), asJSON}
}

// result prints v as JSON, or else the lines.
func (p printer) result(v any, lines ...string) error {
	if p.json {
		encoder := json.NewEncoder(p.out)
		encoder.SetEscapeHTML(false)
		return encoder.Encode(v)
	}
	out := bufio.NewWriter(p.out)
	for _, line := range lines {
		fmt.Fprintln(out, plain(line))
	}
	return out.Flush()
}

// note tells the person something that is not part of the result.
func (p printer) note(format string, args ...any) {
	fmt.Fprintln(p.errOut, plain(fmt.Sprintf(format, args...)))
}

// table prints rows as JSON, or else in columns under a header of names separated by commas.
func table[T any](p printer, rows []T, header string, cells func(T) []string) error {
	if p.json {
		return p.result(rows)
	}
	if len(rows) == 0 {
		p.note("None.")
		return nil
	}
	out := bufio.NewWriterSize(p.out, 64<<10)
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, strings.ReplaceAll(header, ",", "\t"))
	for _, row := range rows {
		line := cells(row)
		for i, cell := range line {
			line[i] = cmp.Or(plain(cell), "-")
		}
		fmt.Fprintln(w, strings.Join(line, "\t"))
	}
	return errors.Join(w.Flush(), out.Flush())
}

// plain keeps other people's text from breaking a row or steering the terminal.
func plain(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || r > unicode.MaxASCII && unicode.Is(unicode.Bidi_Control, r) {
			return ' '
		}
		return r
	}, s)
}

func when(t time.Time) string { return t.Local().Format(time.DateTime) }

func short(hash string) string { return hash[:min(len(hash), 12)] }

func printError(cmd *cobra.Command, err error) {
	p := newPrinter(cmd)
	if refusal, ok := errors.AsType[*client.Error](err); ok && p.json {
		_ = p.result(refusal)
	}
	for line := range strings.Lines("interlock: " + err.Error()) {
		p.note("%s", strings.TrimSuffix(line, "\n"))
	}
}
